"""`search` from another agent's start."""

import pytest
from helpers import play, threshold_env, trap

import agents


class Listed:
    """Asks its favourites first, and notes the instances that it is shown."""

    def __init__(self, favourites):
        self.favourites, self.instances = favourites, []

    def reset(self, instance, seed=None):
        self.instances.append(instance)

    def act(self, observation):
        legal = observation["action_mask"]
        return next((node for node in self.favourites if legal[node]), int(legal.argmax()))


def test_the_start_plays_with_larger_budgets_where_all_accept():
    start = Listed([])
    env = threshold_env("karate", 0.5, budget=10, beta=0.5, cost_growth=1)
    agent = agents.make("search", start=start, moves=50)
    observation, _ = env.reset(seed=0)
    agent.reset(env.instance, seed=0)
    agent.act(observation)
    assert [each.budget for each in start.instances] == pytest.approx([12, 15, 20, 30])
    assert all((each.beta == 1).all() for each in start.instances)


def test_a_good_start_is_kept_and_a_poor_one_is_improved():
    assert play(trap(), agents.make("search", start=Listed([0, 1]), moves=1), 0)[2]["spread"] == 15
    env = threshold_env("lesmis", 0.5, budget=4, beta=1, max_trials=1)
    alone = play(env, agents.make("random"), 0)[2]["spread"]
    assert play(env, agents.make("search", start="random", moves=500), 0)[2]["spread"] > 2 * alone


def test_a_faulty_start_is_named():
    with pytest.raises(ValueError, match="start must be an agent"):
        agents.make("search", start=3)
    with pytest.raises(ValueError, match="mc-greedy"):
        agents.make("search", start="mc-gredy")
