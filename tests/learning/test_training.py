import json
import shlex
import shutil

import gymnasium as gym
import numpy as np
import pytest
import torch
from helpers import STORED, assert_mean, play

import agents
from agents.evaluation.command import main as evaluate_command
from agents.learning import checkpoint
from agents.learning.command import main
from agents.learning.ppo.agent import SHIPPED, ScorerAgent
from agents.learning.ppo.network import NodeScorer
from agents.learning.ppo.wrappers import ExpectedReward
from imma_env import IMMAEnv, NodeFeatures

SHORT = "--env IMMA-Tiny-v0 --steps 12288 --checkpoints 3 --eval-episodes 20"


def train(out, flags=SHORT):
    main([*flags.split(), "--out", str(out)])
    return json.loads((out / "last.json").read_text())


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    out = tmp_path_factory.mktemp("run")
    train(out)
    return out


def test_a_run_keeps_its_checkpoints_settings_logs_and_curve(run):
    last, best = (json.loads((run / name).read_text()) for name in ("last.json", "best.json"))
    assert [point["steps"] for point in last["curve"]] == [4096, 8192, 12288]
    assert best["curve"][-1]["value"] == max(point["value"] for point in last["curve"])
    assert {path.name for path in run.glob("weights*")} == {last["weights"], best["weights"]}
    assert SHORT in last["command"]
    assert (last["config"]["env"], last["features"]) == ("IMMA-Tiny-v0", list(NodeFeatures.names))
    assert "torch" in last["versions"]
    assert (run / "learning_curve.png").read_bytes().startswith(b"\x89PNG")
    assert b"eval/percent_of_baseline" in next((run / "tensorboard").iterdir()).read_bytes()


@pytest.mark.usefixtures("no_curve")
def test_a_run_stopped_while_saving_resumes_to_the_very_same_weights(run, tmp_path, monkeypatch):
    write_json = checkpoint.write_json

    def interrupted(path, record):
        if record["steps"] == 8192 and path.name == "last.json":
            raise KeyboardInterrupt
        write_json(path, record)

    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "write_json", interrupted)
        with pytest.raises(SystemExit, match="130"):
            train(tmp_path)
    assert checkpoint.load(tmp_path / "last.json").record["steps"] == 4096
    resumed, unbroken = train(tmp_path, "--resume"), json.loads((run / "last.json").read_text())
    assert (resumed["sha256"], resumed["curve"]) == (unbroken["sha256"], unbroken["curve"])


def test_a_run_with_only_its_best_checkpoint_resumes_from_that(run, tmp_path):
    out = shutil.copytree(run, tmp_path / "copy")
    (out / "last.json").unlink()
    best = json.loads((out / "best.json").read_text())
    resumed = train(out, f"--resume --steps {best['steps'] + 4096}")
    assert (resumed["config"]["env"], resumed["curve"][:-1]) == ("IMMA-Tiny-v0", best["curve"])


def test_one_seed_gives_one_result_on_the_generated_graphs(tmp_path):
    flags = "--steps 256 --eval-episodes 4 --overwrite --seed "
    first, other, again = (train(tmp_path, flags + seed)["sha256"] for seed in "010")
    assert first == again != other


@pytest.mark.parametrize(
    ("flags", "message"), [(SHORT, "--overwrite"), ("--resume --seed 1", "with --seed 0, not 1")]
)
def test_a_run_is_never_changed_unasked(run, capsys, flags, message):
    before = (run / "last.json").read_bytes()
    with pytest.raises(SystemExit, match="2"):
        train(run, flags)
    assert message in capsys.readouterr().err
    assert (run / "last.json").read_bytes() == before


def test_overwriting_removes_nothing_before_its_replacement_exists(run, tmp_path):
    out = shutil.copytree(run, tmp_path / "copy")

    def contents():
        return {path: path.read_bytes() for path in out.rglob("*.*") if path.name != ".lock"}

    before = contents()
    with pytest.raises(SystemExit, match="2"):
        train(out, "--overwrite --graph missing.csv")
    assert contents() == before
    flags = "--overwrite --graph karate --diffusion linear-threshold --threshold 0.3 0.6 --budget 2"
    record = train(out, f"{flags} --steps 64 --eval-episodes 4")
    assert [path.name for path in out.glob("weights*")] == [record["weights"]]
    assert not before.keys() & set((out / "tensorboard").iterdir())
    assert train(out, "--resume --threshold 0.3 0.6 --steps 128")["steps"] > 64


@pytest.mark.usefixtures("no_curve")
def test_on_the_tiny_id_the_policy_learns_to_look_ahead(tmp_path):
    train(tmp_path, "--env IMMA-Tiny-v0 --steps 40000 --checkpoints 1")
    env = gym.make("IMMA-Tiny-v0")
    players = agents.make("ppo", path=tmp_path), agents.make("optimal")
    gaps = np.diff([[play(env, x, seed)[2]["spread"] for x in players] for seed in range(1500)])
    optimal = players[1].value(env.unwrapped.instance)
    assured = optimal - gaps.mean() - 2 * gaps.std() / len(gaps) ** 0.5
    assert assured >= 0.98 * optimal > agents.make("exact-greedy").value(env.unwrapped.instance)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format_version": 1', '"format_version": 2', "upgrade"),
        ('"log_beta"', '"beta"', "other features"),
        ('"hidden_units": 16', '"hidden_units": 8', "mismatched"),
        ('"sha256": "', '"sha256": "0', "checksum"),
        ('"weights": "', '"weights": "x', "damaged"),
        ("{", "[", "damaged"),
    ],
)
def test_a_damaged_or_mismatched_checkpoint(run, tmp_path, old, new, message):
    best = shutil.copytree(run, tmp_path / "copy") / "best.json"
    best.write_text(best.read_text().replace(old, new))
    with pytest.raises(ValueError, match=rf"best\.json.*{message}"):
        agents.make("ppo", path=best.parent)


def test_other_weights_under_an_old_name_are_refused(run, tmp_path):
    settings = {"graphs": "karate", "budgets": 2, "episodes": 1, "out": tmp_path}
    agents.evaluate(agents="ppo", **settings)
    with pytest.raises(ValueError, match="weights have changed"):
        agents.evaluate(agents=f"ppo,path={run},name=ppo", **settings)


def test_a_version_1_checkpoint_plays_and_resumes(tmp_path):
    out = shutil.copytree(STORED / "checkpoint-v1", tmp_path / "run")
    assert play(IMMAEnv("karate", budget=5), agents.make("ppo", path=out), 0)[0] == [
        32,
        33,
        1,
        13,
        2,
    ]
    assert train(out, "--resume --steps 512")["steps"] > 256


def test_the_shipped_policy_is_small_and_saw_only_generated_graphs():
    config = checkpoint.load(SHIPPED).record["config"]
    assert (config["env"], config["graph"]) == (None, None)
    assert sum(path.stat().st_size for path in SHIPPED.iterdir()) < 1e6


def test_the_untrained_network_is_max_reach_and_scores_ignore_node_order():
    env = gym.make("IMMA-v0")
    assert play(env, ScorerAgent(NodeScorer(4)), 0)[0] == play(env, agents.make("max-reach"), 0)[0]
    features, scorer = (
        torch.from_numpy(NodeFeatures(env).reset()[0]),
        checkpoint.load(SHIPPED).scorer,
    )
    torch.testing.assert_close(scorer(features.flip(0)), scorer(features).flip(0))


def test_the_training_reward_keeps_the_expected_return():
    env, gaps = ExpectedReward(IMMAEnv("karate", budget=3.4), scale=1), []
    for seed in range(1500):
        observation, total, over = env.reset(seed=seed)[0], 0, False
        while not over:
            observation, reward, over, _, info = env.step(observation["action_mask"].argmax())
            total += reward
        gaps.append(total - info["spread"])
    assert_mean(gaps, 0)


@pytest.mark.parametrize("env_id", ["IMMA-Hidden-v0", "IMMA-Waves-v0"])
@pytest.mark.parametrize(
    "policy", ["ppo --steps 64", "gnn --steps 8", "mpnn --steps 8", "specialist --steps 500"]
)
@pytest.mark.usefixtures("no_curve", "no_plots")
def test_each_policy_trains_under_hidden_betas_and_in_waves(tmp_path, capsys, env_id, policy):
    where = f"--env {env_id} --graph karate --budget 7"
    train(tmp_path, f"--policy {policy} {where} --checkpoints 1 --eval-episodes 4")
    flags = shlex.split(capsys.readouterr().out.partition("imma-evaluate")[2])
    own = [word for word in flags[flags.index("--agents") + 1 :] if "path=" in word]
    flags = [*flags[: flags.index("--agents")], "--agents", *own, "--episodes", "2"]
    evaluate_command([*flags, "--out", str(tmp_path / "results")])
    assert ("waves of 5" if "Waves" in env_id else "hidden betas") in capsys.readouterr().out
