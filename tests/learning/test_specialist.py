import itertools
import json
import shlex
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from helpers import STORED, play, threshold_env
from test_training import train

import agents
from agents import registry
from agents.evaluation.command import main as evaluate
from agents.evaluation.suites import majority
from agents.learning import checkpoint
from agents.learning.config import DEFAULTS
from agents.learning.specialist import policy
from imma_env import IMMAEnv

KARATE = "--graph karate --diffusion linear-threshold --threshold 0.5 --budget 4"
SHORT = f"--policy specialist {KARATE} --steps 12000 --checkpoints 3"


def test_the_slopes_are_those_of_autograd():
    rng = np.random.default_rng(0)
    tables = rng.random((1, 6, 5), np.float32)
    tables[0, :, 0], tables[0, :, 1] = [1, 1, 0, 1, 1, 1], 0.4
    weights, biases = (rng.random(shape, np.float32) for shape in ((2, 3), (2, 6)))
    draw = policy.sample(policy.scores(weights, biases, tables), tables, rng)
    both = torch.tensor(np.hstack([weights, biases]), requires_grad=True)
    mixed = both[0] + 0.4 * both[1]
    logits = torch.tensor(tables[0, :, 2:]) @ mixed[:3] + mixed[3:] - 1e4 * torch.eye(6)[2]
    law = torch.distributions.Categorical(logits=logits)
    (slope,) = torch.autograd.grad(law.logits[draw.rows[0]], both, retain_graph=True)
    np.testing.assert_allclose(policy.budget_terms(tables).T @ draw.gradients, slope, atol=1e-5)
    np.testing.assert_allclose(
        draw.entropy_gradients[0], torch.autograd.grad(law.entropy(), both)[0][0, 3:], atol=1e-5
    )


def test_rows_are_drawn_by_the_softmax_of_the_legal_ones():
    episodes, legal = 20_000, np.array([0, 1, 1, 0, 1], np.float32)
    tables = np.zeros((episodes, 5, 3), np.float32)
    tables[:, :, 0], tables[:, :, 1] = legal, 0.5 * legal
    over = np.zeros((50, 5, 3), np.float32)
    tables = np.concatenate([tables, over])
    biases = np.array([[9, 0, 1, 9, 0], [0, 0, 0, 0, 4]], np.float32)
    logits = policy.scores(np.zeros((2, 1), np.float32), biases, tables)
    draw = policy.sample(logits, tables, np.random.default_rng(0))
    odds = legal * np.exp([0, 0, 1, 0, 2])
    chances = odds / odds.sum()
    shares = np.bincount(draw.rows[:episodes], minlength=5) / episodes
    assert (abs(shares - chances) <= 4 * np.sqrt(chances * (1 - chances) / episodes)).all()
    assert not draw.rows[episodes:].any()


@pytest.mark.usefixtures("no_curve")
def test_from_reward_alone_it_learns_to_look_ahead_under_the_cascade(tmp_path):
    train(tmp_path, "--policy specialist --env IMMA-Tiny-v0 --steps 100000 --checkpoints 1")
    entrants = ["exact-greedy", "optimal", f"specialist,path={tmp_path},name=learned"]
    rows = agents.evaluate("IMMA-Tiny-v0", entrants, episodes=600).rows
    row = next(row for row in rows if row["agent"] == "learned")
    assert (row["verdict"], row["percent_of_optimal_high"] > 98) == ("better", True)
    assert row["training"]["track"] == "one instance"
    assert row["training"]["seconds"] > 0


@pytest.mark.parametrize("flags", [SHORT, SHORT.replace("0.5", "0.3 0.6") + " --eval-episodes 4"])
def test_a_stopped_run_resumes_to_the_very_same_weights(tmp_path, monkeypatch, flags):
    unbroken, save = train(tmp_path / "unbroken", flags), checkpoint.save

    def interrupted(folder, record, *rest):
        if len(record["curve"]) == 2:
            raise KeyboardInterrupt
        save(folder, record, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "save", interrupted)
        with pytest.raises(SystemExit, match="130"):
            train(tmp_path / "run", flags)
    resumed = train(tmp_path / "run", "--resume")
    assert (resumed["sha256"], resumed["curve"]) == (unbroken["sha256"], unbroken["curve"])
    assert train(tmp_path / "other", f"{flags} --seed 1")["sha256"] != unbroken["sha256"]
    assert (tmp_path / "run" / "learning_curve.png").exists()
    assert b"train/return" in next((tmp_path / "run" / "tensorboard").iterdir()).read_bytes()


def test_elsewhere_it_is_skipped_with_the_command_that_trains_it(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    settings = {"diffusion": "linear-threshold", "threshold": 0.5, "budgets": 4}
    (row,) = agents.evaluate("karate", "specialist", **settings).rows
    flags = row["message"].partition("train.py ")[2].partition(" --out")[0]
    assert (row["status"], flags) == ("skipped", f"--policy specialist {KARATE}")
    train(tmp_path / "run", f"{flags} --steps 1")
    evaluate(
        [*shlex.split(capsys.readouterr().out.partition("imma-evaluate")[2]), "--episodes", "1"]
    )
    assert "one instance, 1 min" in (tmp_path / "results" / "leaderboard.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "--env or --graph"),
        ("--env IMMA-Majority-Random-v0", "a new one at each reset"),
        ("--gamma 1", "no effect"),
    ],
)
def test_it_needs_one_instance(tmp_path, capsys, flags, message):
    with pytest.raises(SystemExit, match="2"):
        train(tmp_path, f"--policy specialist {flags}")
    assert message in capsys.readouterr().err


def test_the_quickest_run_has_a_training_time(tmp_path, monkeypatch):
    clock = SimpleNamespace(perf_counter=itertools.count(0, 1e-6).__next__)
    monkeypatch.setattr("agents.learning.training.time", clock)
    assert train(tmp_path, f"--policy specialist {KARATE} --steps 1")["seconds"] == 0.1


def test_a_stored_checkpoint_plays_and_resumes(tmp_path):
    out = shutil.copytree(STORED / "specialist-checkpoint-v1", tmp_path / "run")
    actions = play(threshold_env("karate", 0.5, budget=4), agents.make("specialist", path=out), 0)[
        0
    ]
    assert actions == json.loads((out / "choices.json").read_text())
    assert train(out, "--resume --steps 20000")["steps"] >= 20000


def test_a_folder_of_runs_plays_as_one_agent_unless_two_are_for_one_instance(tmp_path):
    for budget in (3, 4):
        flags = KARATE.replace("--budget 4", f"--budget {budget}")
        train(tmp_path / str(budget), f"--policy specialist {flags} --steps 2000 --checkpoints 1")
    for budget in (3, 4):
        env = IMMAEnv("karate", budget=budget, diffusion="linear-threshold", threshold=0.5)
        alone = agents.make("specialist", path=tmp_path / str(budget))
        together = agents.make("specialist", path=tmp_path)
        assert play(env, together, 0)[0] == play(env, alone, 0)[0]
    shutil.copytree(tmp_path / "3", tmp_path / "again")
    with pytest.raises(ValueError, match=r"3 and .*again are for the same instance"):
        agents.make("specialist", path=tmp_path)


@pytest.mark.usefixtures("paper_data")
def test_weights_are_shipped_for_the_suite_from_the_default_settings():
    for part in majority():
        instance = IMMAEnv(part.source, budget=25, **part.arguments).instance
        (folder,) = registry.SPECIALISTS.glob(f"{part.name}-{instance.fingerprint}")
        record = checkpoint.load(folder).record
        assert record["instance"] == instance.fingerprint
        assert not any(
            name.replace("_", "-") in record["command"] for name in DEFAULTS["specialist"]
        )


def test_the_shipped_policy_beats_the_credit_rule_on_the_majority_id():
    row = agents.evaluate(
        "IMMA-Majority-v0", ["specialist", "credit-greedy"], baseline="credit-greedy", episodes=300
    ).rows[0]
    assert (row["agent"], row["verdict"]) == ("specialist", "better")
