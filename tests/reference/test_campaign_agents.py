"""The agents under hidden betas and in waves."""

import itertools

import networkx as nx
import numpy as np
import pytest
from helpers import graph_of, naive_closure, play, threshold_env

import agents
from agents import registry
from agents.evaluation.command import main as evaluate
from agents.planning.situation import prices_of
from agents.support.pending import wave_gains
from imma_env import HiddenBeta, IMMAEnv, Uniform
from imma_env.features.gains.estimator import GainEstimator
from imma_env.features.gains.marginal import GAIN

pytestmark = pytest.mark.usefixtures("no_plots")

GREEDY = ("sampled-greedy", "certified-greedy", "mc-greedy", "pooled-greedy")
HEURISTICS = ("random", "max-degree", "max-prob", "max-degree-prob", "max-reach")
PLANNERS = ("credit-greedy", "draft-greedy", "search", "wave-search")
QUICK = {"search": {"moves": 200}, "wave-search": {"effort": 0.01}}
CAMPAIGNS = [
    {"beta": HiddenBeta(), "group": "imma:communities"},
    {"wave": 3},
    {"wave": 50, "budget_rule": "hard", "beta": HiddenBeta(), "cost": np.linspace(0.5, 2, 34)},
]


def make(name):
    return agents.make(name, **QUICK.get(name, {}))


@pytest.mark.parametrize("campaign", CAMPAIGNS, ids=["hidden", "waves", "both"])
@pytest.mark.parametrize("name", [*GREEDY, *HEURISTICS, *PLANNERS, "gnn", "ppo"])
def test_an_agent_plays_to_the_end_and_repeats_itself(name, campaign):
    envs = [] if name in PLANNERS else [IMMAEnv("karate", budget=7, **campaign)]
    if name in (*PLANNERS, "mc-greedy", "gnn"):
        thresholds = (0.4, Uniform(0.2, 0.6))
        envs += [threshold_env("karate", each, budget=7, **campaign) for each in thresholds]
    agent = make(name)
    for env in envs:
        first, observation, _ = play(env, agent, 0)
        assert not observation["action_mask"].any()
        play(env, agent, 1)
        assert play(env, agent, 0)[0] == first


@pytest.mark.parametrize("campaign", [{"beta": HiddenBeta()}, {"wave": 2}])
@pytest.mark.parametrize(
    "name", ["optimal", "exact-greedy", "nonadaptive-mc-greedy", "nonadaptive-sampled-greedy"]
)
def test_the_agents_that_cannot_play_decline(name, campaign):
    with pytest.raises(agents.UnsuitableInstanceError, match="needs known betas"):
        agents.make(name).reset(IMMAEnv(nx.path_graph(4), **campaign).instance)


@pytest.mark.parametrize("name", [*GREEDY, *PLANNERS, "max-prob", "max-degree-prob", "max-reach"])
def test_an_agent_goes_by_the_posterior(name):
    """Two equal stars. The group of the second has said yes, and that of the first no."""
    arcs = [(hub, hub + leaf, 1) for hub in (0, 4) for leaf in (1, 2, 3)]
    group = [0] * 4 + [1] * 4 + [0, 0, 0, 1, 1, 1]
    settings = {"beta": HiddenBeta(0.3, 0.4, 0.3), "group": group, "budget": 7}
    if name in PLANNERS:
        settings |= {"diffusion": "linear-threshold", "threshold": 0.5}
    env, yeses = IMMAEnv(graph_of(arcs, 14), **settings), [11, 12, 13]
    state = {"active": yeses, "accepted": yeses, "trials": dict.fromkeys(range(8, 14), 1)}
    agent = make(name)
    agent.reset(env.instance, seed=0)
    assert agent.act(env.reset(options=state)[0]) == 4


@pytest.mark.parametrize("name", [*GREEDY, *PLANNERS, "gnn"])
def test_an_agent_allows_for_what_the_pending_might_reach(name):
    """Nodes 0 and 1 reach the same twelve, and node 2 reaches six others."""
    arcs = [(hub, leaf, 1) for hub in (0, 1) for leaf in range(3, 15)]
    arcs += [(2, leaf, 1) for leaf in range(15, 21)]
    settings = {"beta": 0.9, "wave": 2, "budget": 2}
    if name in PLANNERS:
        settings |= {"diffusion": "linear-threshold", "threshold": 0.5}
    env, agent = IMMAEnv(graph_of(arcs, 21), **settings), make(name)
    agent.reset(env.instance, seed=0)
    assert agent.act(env.reset(options={"pending": [0], "trials": {0: 1}})[0]) == 2


def test_gains_beside_the_pending_are_exact_under_known_thresholds():
    env = threshold_env("karate", 0.45, wave=5)
    env.reset(seed=0)
    pending = [0, 33, 2]
    observation = [env.step(node) for node in pending][-1][0]
    instance, graph = env.instance, env.instance.graph
    arcs = dict(
        zip(zip(graph.sources, graph.targets, strict=True), graph.probabilities, strict=True)
    )
    expected = np.zeros(34)
    for answers in itertools.product([0, 1], repeat=3):
        chance = np.prod(np.where(answers, instance.beta[pending], 1 - instance.beta[pending]))
        yeses = list(itertools.compress(pending, answers))
        before = len(naive_closure(arcs, [0.45] * 34, yeses))
        for node in set(range(34)) - set(pending):
            after = len(naive_closure(arcs, [0.45] * 34, [*yeses, node]))
            expected[node] += chance * (after - before)
    gains = wave_gains(instance, GainEstimator(instance.model), observation, np.uint64(0), 1)
    assert gains[GAIN] == pytest.approx(expected)


def test_a_hidden_beta_makes_retries_dearer():
    env = IMMAEnv(nx.empty_graph(1), beta=HiddenBeta(0.5, 0, 0.5), cost=[[1, 2]])
    # The second trial is accepted with 0.5 / 2.
    assert prices_of(env.instance, env.reset()[0]) == pytest.approx((1 + 0.5 * 2) / 0.625)


def test_wave_search_does_not_bet_on_a_set_of_unlikely_yeses():
    """Three people together would tip 40. Three others bring five each, and need no one."""
    arcs = [(node, 6, 0.2) for node in range(3)] + [(6, leaf, 1) for leaf in range(7, 47)]
    arcs += [(3 + leaf % 3, leaf, 1) for leaf in range(47, 59)]
    settings = {"beta": 0.3, "wave": 3, "budget": 3, "max_trials": [1] * 6 + [0] * 53}
    env = threshold_env(graph_of(arcs, 59), 0.55, **settings)
    assert sorted(play(env, make("wave-search"), 0)[0]) == [3, 4, 5]
    likely = threshold_env(graph_of(arcs, 59), 0.55, **settings | {"beta": 0.9})
    assert sorted(play(likely, make("wave-search"), 0)[0]) == [0, 1, 2]


def test_learning_from_answers_pays_and_the_true_betas_pay_more():
    names = ["pooled-greedy", *registry.BETA_BOUNDS]
    board = agents.evaluate("IMMA-Hidden-v0", names, baseline="pooled-greedy", episodes=150)
    rows = [(row["agent"], row["rank"], row["verdict"], row["is_mark"]) for row in board.rows]
    assert rows == [
        ("pooled-greedy", 1, "baseline", False),
        ("one-beta-greedy", 2, "worse", False),
        ("true-beta-greedy", None, "better", True),
    ]
    assert [row["rank"] for row in board.overall] == [1, 2, None]


def test_no_agent_of_a_users_is_told_the_betas():
    mark = agents.make("true-beta-greedy")
    (row,) = agents.evaluate("IMMA-Hidden-v0", {"mine": mark}, episodes=1).rows
    assert (row["status"], row["rank"]) == ("skipped", None)


def test_an_agent_that_stops_in_a_wave_still_gets_its_answers():
    class AsksOne:
        def reset(self, instance, seed=None):
            self.actions = iter([0, None])

        def act(self, observation):
            return next(self.actions)

    (row,) = agents.evaluate({"g": nx.path_graph(2)}, AsksOne, beta=1, wave=2, episodes=2).rows
    assert (row["spread"], row["acceptance_rate"]) == (2, 1)


def test_the_command_takes_the_flags_and_labels_the_oracle(tmp_path, capsys):
    flags = "--graphs karate --beta hidden 0.4 0.1 0.2 --group imma:communities --wave 2"
    evaluate([*flags.split(), "--budgets", "4", "--episodes", "2", "--out", str(tmp_path)])
    assert "hidden betas around 0.4 in 4 groups; waves of 2" in " ".join(
        capsys.readouterr().out.split()
    )
    for report in ("leaderboard.md", "index.html"):
        assert "oracle" in (tmp_path / report).read_text("utf-8")
