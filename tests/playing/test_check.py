"""`check_agent`, and what the leaderboard says of an agent with a memory or with no luck."""

import threading
from pathlib import Path

import numpy as np
import pytest
import user_agents
from helpers import stored_rows, threshold_env
from user_agents import Counted, First, Learner

import agents
from imma_env import IMMAEnv

pytestmark = pytest.mark.usefixtures("scratch_folder")

NO_LUCK = {"diffusion": "linear-threshold", "threshold": 0.5, "beta": 1, "max_trials": 1}


def run(agent, **settings):
    usual = {"budgets": 3, "episodes": 20, "out": "out"}
    return agents.evaluate("karate", {"mine": agent}, **usual | settings)


class Locked(First):
    def __init__(self):
        super().__init__()
        self.lock = threading.Lock()


class Scribbler(First):
    def act(self, observation):
        observation["beta"] *= 2
        return super().act(observation)


class Seeded(First):
    is_deterministic = True

    def reset(self, instance, seed=None):
        self.skip = seed


class InWavesOnly(First):
    def act(self, observation):
        return 0 if "pending" in observation else super().act(observation)


class GlobalDraws(First):
    def act(self, observation):
        return np.random.choice(np.flatnonzero(observation["action_mask"]))  # noqa: NPY002


@pytest.mark.parametrize(
    "agent", [First, First(2), GlobalDraws, user_agents.Quitter, "random", "credit-greedy,credit=1"]
)
def test_a_sound_agent_passes(agent):
    assert agents.check_agent(agent) is None


@pytest.mark.parametrize(
    ("agent", "fault"),
    [
        (user_agents.Unmasked, "illegal action; choose"),
        (user_agents.OutOfRange, "no node's number"),
        (user_agents.Raises, "raises KeyError"),
        (user_agents.Unseeded, "unseeded draws"),
        (Scribbler, "changes the observation's 'beta'"),
        (Learner(), "depends on earlier episodes"),
        (Locked, "cannot be pickled"),
        (Locked(), "cannot be pickled"),
        (Seeded, "is_deterministic"),
        (InWavesOnly, r"illegal.*\(in waves, the classic problem, thresholds in waves\)"),
        ("optimal", "declines all"),
    ],
)
def test_each_fault_is_named_and_no_other(agent, fault):
    with pytest.raises(ValueError, match=fault) as raised:
        agents.check_agent(agent)
    assert str(raised.value).count("\n- ") == 1


def test_all_faults_are_listed_and_the_agent_is_left_as_it_was():
    agent = type("Bad", (Scribbler, Learner), {})()
    with pytest.raises(ValueError, match=r"(?s)changes the observation.*earlier episodes"):
        agents.check_agent(agent, IMMAEnv("lesmis", budget=3).instance)
    assert agent.skip == 0


class LateLearner(First):
    episodes = 0

    def reset(self, instance, seed=None):
        self.episodes += 1
        self.skip = int(self.episodes > 8)


@pytest.mark.filterwarnings("ignore:agent 'mine' plays in this process alone")
@pytest.mark.parametrize(("agent", "jobs"), [(Learner, 1), (LateLearner, 1), (LateLearner, 2)])
def test_a_memory_is_said_whatever_the_fingerprint_and_stays_on_the_rows(agent, jobs):
    with pytest.warns(UserWarning, match="its play depends on earlier episodes"):
        (row,) = run(agent, jobs=jobs, episodes=60).rows
    assert (row["status"], row["check"]) == ("ok", "depends on earlier episodes")
    agents.evaluate("karate", "random", budgets=3, out="out")
    assert "depends on earlier episodes" in Path("out/leaderboard.md").read_text("utf-8")


def test_a_kill_before_the_check_spares_no_learner(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("agents.evaluation.run.check_run", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            run(Learner)
    with pytest.warns(UserWarning, match="depends on earlier episodes"):
        run(Learner)


def test_replays_are_shown(capsys):
    run(First)
    run(First, progress=True)
    assert "20/20" in (shown := capsys.readouterr().err)
    assert "replays, to check mine" in shown


class Sure(Counted):
    is_deterministic = True


@pytest.mark.parametrize("cost", [1, 0.8])  # under the second, the last trial is left to luck
def test_a_deterministic_agent_plays_twice_where_there_is_no_luck(cost):
    def plays(**settings):
        Counted.resets = 0
        run(Sure, **NO_LUCK | {"cost": cost} | settings)
        return Counted.resets

    assert [plays(), plays(episodes=30)] == [2, 1]
    run(First, **NO_LUCK, cost=cost, episodes=30, out="every")
    assert stored_rows("out") == stored_rows("every")
    assert plays(beta=0.5, out=None) == plays(resample=True, threshold=None, out=None) == 20 + 2


def test_a_false_claim_to_be_deterministic_changes_no_row():
    with pytest.warns(UserWarning, match="has is_deterministic, but"):
        board = run(Seeded, **NO_LUCK)
    honest = type("Honest", (Seeded,), {"is_deterministic": False})
    run(honest, **NO_LUCK, out="every")
    assert stored_rows("out") == stored_rows("every")
    assert len(board.episodes) == 20


def test_a_fixed_list_may_name_those_whom_earlier_members_reach():
    members = [0, 11, 33, 32]  # the only friend of 11 is 0
    (row,) = run(agents.seed_set_agent(lambda graph, k: members), budgets=4, **NO_LUCK).rows
    assert (
        row["spread"]
        == agents.expected_spread(threshold_env("karate", 0.5).instance, members).spread
    )
    assert run(agents.seed_set_agent(lambda graph, k: members), budgets=4, out=None).failures == []
