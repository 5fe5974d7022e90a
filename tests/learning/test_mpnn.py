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
from imma_env import GraphVectorEnv, IMMAEnv, graph_batch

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


def test_it_learns_from_reward(tmp_path):
    flags = "--policy mpnn --graph lesmis --budget 3 --eval-episodes 60 --checkpoints 1"
    before, after = (
        train(tmp_path / str(rate), f"{flags} --steps {steps} --learning-rate {rate}")["curve"][0]
        for steps, rate in ((1, 0), (3000, 0.01))
    )
    board = agents.evaluate("lesmis", ["sampled-greedy", "random"], budgets=3, episodes=60)
    assert after["low"] > max(before["high"], board.rows[-1]["percent_high"])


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
