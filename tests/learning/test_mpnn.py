import ast
import json
import shutil

import numpy as np
import pytest
import torch
from helpers import ROOT, STORED, play
from test_training import train

import agents
import imma_env
from agents.learning import checkpoint
from agents.learning.mpnn import curriculum
from agents.learning.mpnn.agent import SHIPPED
from agents.learning.mpnn.arcs import arcs_of
from agents.learning.mpnn.network import MessagePassing
from agents.learning.mpnn.reinforce import NUM_ENVS, reinforce
from imma_env import GeneratedInstances, GraphVectorEnv, IMMAEnv, graph_batch

SHORT = "--policy mpnn --budget 2 --steps 180 --checkpoints 3 --eval-episodes 4 --hidden-units 6"
MAJORITY = {"diffusion": "linear-threshold", "threshold": 0.5}


def test_sums_over_arcs_and_their_gradients_are_those_of_a_matrix():
    torch.manual_seed(0)
    matrix = torch.rand(9, 9).double() * (torch.rand(9, 9) < 0.3)
    matrix[[0, 8]] = 0
    edge_index = matrix.nonzero().T
    arcs = arcs_of(edge_index, matrix[*edge_index], 9)
    values = torch.rand(9, 3).double().requires_grad_()
    for ours, dense in (
        (arcs, matrix),
        (arcs.reversed(), matrix.T),
        (arcs.to_the_power(4), matrix**4),
    ):
        torch.testing.assert_close(ours.sum(values), dense @ values)
        assert torch.autograd.gradcheck(ours.sum, values)


def test_a_graph_has_the_same_scores_in_any_batch():
    instances = [IMMAEnv("karate").instance, IMMAEnv("lesmis", **MAJORITY).instance]
    envs, network = GraphVectorEnv(instances, 6), MessagePassing(8)
    batch = envs.reset(seed=0)[0]
    alone = [
        network(graph_batch(x, IMMAEnv.from_instance(x).reset(seed=0)[0])) for x in envs.instances
    ]
    torch.testing.assert_close(network(batch), torch.cat(alone))


@pytest.mark.usefixtures("no_curve")
def test_it_learns_from_reward(tmp_path):
    flags = "--policy mpnn --graph lesmis --budget 3 --eval-episodes 600 --checkpoints 1"
    before, after = (
        train(tmp_path / str(rate), f"{flags} --steps {steps} --learning-rate {rate}")["curve"][0]
        for steps, rate in ((1, 0), (4000, 0.01))
    )
    assert after["low"] > max(before["high"], 80)  # in percent of greedy


class Table(torch.nn.Module):
    """A score for each node of one graph, whatever the state."""

    def __init__(self, num_nodes):
        super().__init__()
        self.scores = torch.nn.Parameter(torch.zeros(num_nodes))

    def forward(self, batch):
        return self.scores.repeat(NUM_ENVS)


def first_chances(gamma, entropy):
    """Learn on two stars, with a budget for both hubs. Return the chance of each at first."""
    arcs = [("large", f"a{i}") for i in range(6)] + [("small", f"b{i}") for i in range(2)]
    instance = IMMAEnv(arcs, directed=True, budget=2, beta=1, max_trials=1).instance
    envs, table = GraphVectorEnv([instance], NUM_ENVS), Table(10)
    optimizer, rng = torch.optim.SGD(table.parameters(), 0.5), np.random.default_rng(0)
    for _ in range(150):
        reinforce(table, optimizer, envs, rng, gamma=gamma, entropy=entropy)
    chances = dict(zip(instance.graph.labels, table.scores.softmax(0).tolist(), strict=True))
    return chances["large"], chances["small"]


def test_a_discount_puts_the_best_node_first_and_a_bonus_keeps_the_choice_open():
    large, small = first_chances(gamma=1, entropy=0.1)
    assert min(large, small) > 0.3  # either order reaches everyone
    assert first_chances(gamma=0.5, entropy=0.1)[0] > 0.9
    assert first_chances(gamma=0.5, entropy=1)[0] < 0.6


def one_update():
    """Return an update's gradient, and the most rows whose activations were held at once."""
    torch.manual_seed(0)
    network = MessagePassing(8)
    held = [0]

    def hold(module, arguments, scores):
        if scores.requires_grad:
            held.append(held[-1] + len(scores))
            scores.register_hook(lambda gradient: held.append(held[-1] - len(gradient)))

    network.register_forward_hook(hold)
    envs = GraphVectorEnv(GeneratedInstances(num_nodes=50, budget=8), NUM_ENVS)
    optimizer = torch.optim.SGD(network.parameters(), 0.1)
    reinforce(network, optimizer, envs, np.random.default_rng(0), gamma=0.9, entropy=0.01)
    return torch.cat([each.grad.ravel() for each in network.parameters()]), max(held)


@pytest.mark.parametrize("kept_steps", [0, 3])
def test_an_update_that_holds_few_activations_learns_the_same(monkeypatch, kept_steps):
    rows = 50 * NUM_ENVS
    expected, most_held = one_update()
    assert most_held > 4 * rows
    monkeypatch.setattr("agents.learning.mpnn.reinforce._MOST_KEPT_ROWS", kept_steps * rows)
    gradient, most_held = one_update()
    assert most_held == max(kept_steps * rows, 50)
    torch.testing.assert_close(gradient, expected)


def test_the_flags_of_the_discount_and_the_bonus_take_effect(tmp_path):
    flags = "--policy mpnn --graph karate --budget 3 --steps 99 --checkpoints 1 --eval-episodes 2"
    changes = ("", "--gamma 0.1", "--entropy 0.5")
    runs = [train(tmp_path / str(i), f"{flags} {change}") for i, change in enumerate(changes)]
    assert len({run["sha256"] for run in runs}) == 3


def test_with_no_correction_the_layers_count_the_walks_from_a_node():
    env, network = IMMAEnv("karate"), MessagePassing(8)
    with torch.no_grad():
        for weights in network.parameters():
            weights.zero_()
        network.score.weight[0, 0] = 0.5
    graph = env.instance.graph
    matrix = np.zeros((34, 34))
    matrix[graph.sources, graph.targets] = graph.probabilities
    walks = sum(np.linalg.matrix_power(matrix, steps).sum(axis=1) for steps in range(7))
    scores = network(graph_batch(env.instance, env.reset(seed=0)[0]))
    np.testing.assert_allclose(scores.detach().exp(), walks, rtol=1e-5)


def test_a_stopped_run_resumes_to_the_very_same_weights(tmp_path, monkeypatch):
    unbroken, save = train(tmp_path / "unbroken", SHORT), checkpoint.save

    def save_and_stop(*arguments):
        save(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "save", save_and_stop)
        with pytest.raises(SystemExit, match="130"):
            train(tmp_path / "run", SHORT)
    resumed = train(tmp_path / "run", "--resume --device cpu")
    assert (resumed["sha256"], resumed["curve"]) == (unbroken["sha256"], unbroken["curve"])
    assert len(resumed["curve"]) > 1
    assert (tmp_path / "run" / "learning_curve.png").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--policy mpnn --device cdua", "device 'cdua' cannot be used"),
        ("--policy gnn --device cpu", "no effect"),
        ("--policy mpnn --threshold 0.5", "diffusion"),
    ],
)
def test_mistakes_are_named(tmp_path, capsys, flags, message):
    with pytest.raises(SystemExit, match="2"):
        train(tmp_path, flags)
    assert message in capsys.readouterr().err


def test_a_flag_with_no_effect_is_refused_before_a_folder_is_made(tmp_path):
    with pytest.raises(SystemExit, match="2"):
        train(tmp_path / "run", "--policy mpnn --gae-lambda 0.5")
    assert not (tmp_path / "run").exists()


def test_it_uses_only_the_public_names_of_the_env():
    imported = {
        (node.module, alias.name)
        for path in (ROOT / "agents" / "learning" / "mpnn").glob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("imma_env")
        for alias in node.names
    }
    assert ("imma_env", "GraphVectorEnv") in imported
    assert imported <= {("imma_env", name) for name in imma_env.__all__}


@pytest.mark.parametrize("diffusion", ["independent-cascade", "linear-threshold"])
def test_the_shipped_weights_are_of_seed_0_and_saw_only_generated_graphs(diffusion):
    record = checkpoint.load(SHIPPED / diffusion).record
    config = record["config"]
    assert (config["env"], config["graph"], config["seed"]) == (None, None, 0)
    assert record["seconds"] <= 20 * 60
    env = IMMAEnv("lesmis", budget=8, diffusion=diffusion)
    plays = [play(env, agents.make("mpnn", path=x), 0)[0] for x in (None, SHIPPED / diffusion)]
    assert plays[0] == plays[1]
    draw = curriculum.Curriculum(curriculum.TRAINING, {"diffusion": diffusion})
    instances = [draw(np.random.default_rng(seed)) for seed in range(30)]
    assert {x.diffusion for x in instances} == {diffusion}
    assert {x.wave > 1 for x in instances} == {False, True}


def test_the_shipped_policy_keeps_the_rules():
    assert agents.check_agent("mpnn") is None


def test_a_version_1_checkpoint_plays_and_resumes(tmp_path):
    out = shutil.copytree(STORED / "mpnn-checkpoint-v1", tmp_path / "run")
    expected = json.loads((out / "choices.json").read_text())
    assert play(IMMAEnv("karate", budget=5), agents.make("mpnn", path=out), 0)[0] == expected
    assert train(out, "--resume --steps 300")["steps"] >= 300
