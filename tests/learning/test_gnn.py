import json
import shutil

import numpy as np
import pytest
import torch
from helpers import STORED, play, threshold_env
from test_training import train

import agents
from agents.learning import checkpoint
from agents.learning.gnn import curriculum
from agents.learning.gnn.agent import SHIPPED, NetworkAgent
from agents.learning.gnn.inputs import CANDIDATES, NODES, SubgraphBuilder
from agents.learning.gnn.network import GraphScorer
from imma_env import IMMAEnv
from imma_env.support.arrays import digest

SHORT = "--policy gnn --budget 3 --steps 60 --checkpoints 3 --eval-episodes 4 --hidden-units 8"


def view_of(env):
    return SubgraphBuilder(env.instance)(env.reset(seed=0)[0], np.random.default_rng(0))


def test_a_stopped_run_resumes_to_the_very_same_weights(tmp_path, monkeypatch, capsys):
    unbroken, save = train(tmp_path / "unbroken", SHORT), checkpoint.save

    def interrupted(folder, record, *rest):
        if len(record["curve"]) == 3:
            raise KeyboardInterrupt
        save(folder, record, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "save", interrupted)
        with pytest.raises(SystemExit, match="130"):
            train(tmp_path / "run", SHORT)
    resumed = train(tmp_path / "run", "--resume")
    assert (resumed["sha256"], resumed["curve"]) == (unbroken["sha256"], unbroken["curve"])
    assert (tmp_path / "run" / "learning_curve.png").exists()
    assert b"train/loss" in next((tmp_path / "run" / "tensorboard").iterdir()).read_bytes()
    advised = capsys.readouterr().out.rpartition("imma-evaluate ")[2].split()
    assert advised == ["--suite", "generated", "--standard", "--agents", f"gnn,path={tmp_path}/run"]
    with pytest.raises(ValueError, match="use the agent gnn"):
        agents.make("ppo", path=tmp_path / "run")


def test_training_beats_the_untrained_network_on_a_users_graph(tmp_path):
    instance = "--graph lesmis --diffusion linear-threshold --threshold 0.5 --budget 5"
    train(tmp_path, f"--policy gnn {instance} --steps 500 --checkpoints 1 --eval-episodes 4")
    env, players = threshold_env("lesmis", 0.5, budget=5), [agents.make("gnn", path=tmp_path)]
    torch.manual_seed(0)
    players.append(NetworkAgent(GraphScorer(48)))
    gaps = -np.diff([[play(env, x, seed)[2]["spread"] for x in players] for seed in range(60)])
    assert gaps.mean() > 4 * gaps.std() / 60**0.5


def test_a_stored_checkpoint_plays_and_resumes(tmp_path):
    out = shutil.copytree(STORED / "gnn-checkpoint-v1", tmp_path / "run")
    expected = json.loads((out / "choices.json").read_text())
    assert (
        play(threshold_env("karate", 0.5, budget=5), agents.make("gnn", path=out), 0)[0] == expected
    )
    assert train(out, "--resume --steps 30")["steps"] >= 30


def test_scores_follow_the_nodes_and_depend_on_the_arcs():
    view, scorer = view_of(threshold_env("social", 0.5)), checkpoint.load(SHIPPED).scorer
    rng = np.random.default_rng(0)
    order = np.concatenate(
        [rng.permutation(CANDIDATES), CANDIDATES + rng.permutation(NODES - CANDIDATES)]
    )
    shuffled = view._replace(features=view.features[order], arcs=view.arcs[np.ix_(order, order)])
    plain, moved, cut = scorer([view, shuffled, view._replace(arcs=0 * view.arcs)]).detach()
    torch.testing.assert_close(moved, plain[order[:CANDIDATES]], atol=1e-4, rtol=1e-4)
    assert (cut - plain).abs().max() > 0.05


def test_a_view_holds_the_residual_arcs_as_shares_of_the_gaps():
    env = threshold_env("karate", 0.5, beta=1)
    env.reset(seed=0)
    state, graph = env.step(33)[0], env.instance.graph
    view = SubgraphBuilder(env.instance)(state, np.random.default_rng(0))
    expected = np.zeros((34, 34))
    expected[graph.sources, graph.targets] = graph.probabilities / (
        0.5 - state["pressure"][graph.targets] + 1e-9
    )
    assert sorted(view.nodes) == np.flatnonzero(state["active"] == 0).tolist()
    shown = view.arcs[: len(view.nodes), : len(view.nodes)] / 255
    assert shown == pytest.approx(
        np.minimum(expected[np.ix_(view.nodes, view.nodes)], 1), abs=1 / 255
    )


def test_the_shipped_policy_is_small_and_saw_only_generated_graphs_of_every_setting():
    config = checkpoint.load(SHIPPED).record["config"]
    assert (config["env"], config["graph"], config["threshold"]) == (None, None, [])
    assert sum(path.stat().st_size for path in SHIPPED.iterdir()) < 1e6
    instances = [
        IMMAEnv(**curriculum.generated_arguments(np.random.default_rng(x))).instance
        for x in range(60)
    ]
    # Checkpoints resume from these draws. The digest is that of the release 5da6c07.
    assert digest(*(x.fingerprint for x in instances)) == "4cbf23fef4eb0256"
    assert {(x.diffusion, x.model.is_certain) for x in instances} == {
        ("independent-cascade", False),
        ("linear-threshold", False),
        ("linear-threshold", True),
    }


def test_the_shipped_policy_beats_greedy_on_the_majority_id():
    row = agents.evaluate("IMMA-Majority-v0", ["mc-greedy", "gnn"], episodes=40).rows[0]
    assert (row["agent"], row["verdict"]) == ("gnn", "better")
