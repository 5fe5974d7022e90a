import pytest
from helpers import play

import agents
from agents.planning.planner import Planner
from imma_env import IMMAEnv


@pytest.mark.parametrize(("budget", "mends_after_each"), [(20, True), (90, False)])
def test_only_a_long_plan_waits_for_several_answers(monkeypatch, budget, mends_after_each):
    updates, update = [], Planner.update

    def counted(self, observation):
        updates.append(observation["trials"].sum())
        return update(self, observation)

    monkeypatch.setattr(Planner, "update", counted)
    env = IMMAEnv("social", budget=budget, diffusion="linear-threshold", threshold=0.8)
    play(env, agents.make("search", moves=2000), 0)
    assert (updates[:10] == list(range(10))) == mends_after_each
