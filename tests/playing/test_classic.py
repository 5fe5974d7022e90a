"""The classic problem: one wave, `choose_seeds`, and functions as agents."""

import itertools
import json

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from helpers import ASYMMETRIC, arcs_of, graph_of, play, reachable, worlds

import agents
from agents.evaluation.command import main as evaluate
from agents.reference.nonadaptive import imm_sets
from benchmarks.literature import MODELS
from imma_env import HiddenBeta, IMMAEnv, Uniform

pytestmark = pytest.mark.usefixtures("no_plots")


def by_degree(graph, k):
    return sorted(graph, key=lambda node: -graph.out_degree(node))[:k]


def test_under_wave_all_no_answer_comes_before_the_budget_is_gone():
    env = gym.make("IMMA-v0", wave="all", budget=30)
    env.reset(seed=0)
    steps = [env.step(node) for node in range(30)]
    assert [step[1] > 0 for step in steps] == [step[2] for step in steps] == [False] * 29 + [True]
    with pytest.raises(ValueError, match="wave must be a whole number of at least 1 or 'all'"):
        IMMAEnv(wave="All")


@pytest.mark.usefixtures("paper_data")
@pytest.mark.parametrize("name", sorted(agents.registry.ENTRIES.keys() - {"sb3", "seed-set"}))
def test_every_agent_plays_the_classic_problem_or_declines(name):
    declines = {"specialist", "exact-greedy", "optimal", *agents.registry.BETA_BOUNDS}
    declines |= {"credit-greedy", "draft-greedy", "search", "wave-search"}
    if name in declines:
        with pytest.raises(agents.UnsuitableInstanceError):
            agents.choose_seeds("karate", 4, agent=name)
    else:
        assert len(agents.choose_seeds("karate", 4, agent=name)) == 4


def test_a_fixed_plan_asks_no_one_twice_in_one_wave_and_so_spends_its_budget():
    env = IMMAEnv("karate", beta=0.2, budget=8, wave="all")
    assert len(set(play(env, agents.make("nonadaptive-sampled-greedy"), 0)[0])) == 8


def test_choose_seeds_finds_the_best_pair_of_a_tiny_graph():
    all_worlds = list(worlds(ASYMMETRIC))
    exact = {
        pair: sum(chance * len(reachable(live, pair)) for live, chance in all_worlds)
        for pair in itertools.combinations(range(6), 2)
    }
    chosen = agents.choose_seeds(graph_of(ASYMMETRIC), 2)
    assert exact[tuple(sorted(chosen))] == max(exact.values())


def test_imms_number_of_sets_is_the_papers():
    """Worked by hand from equation 6 of Tang, Shi and Xiao, with l ln n = ln 2n."""
    assert imm_sets(100, 2, 0.1, 10) == pytest.approx(41_850, rel=1e-3)


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"beta": 0.5},
        {"beta": HiddenBeta()},
        {"diffusion": "linear-threshold"},
        {"diffusion": "linear-threshold", "threshold": Uniform(0, 0.5)},
        {"agent": agents.seed_set_agent(by_degree)},
    ],
    ids=range(6),
)
def test_choose_seeds_gives_k_labels_and_one_answer_for_one_seed(arguments):
    seed_nodes = agents.choose_seeds("lesmis", 5, **arguments)
    assert len(set(seed_nodes) & set(nx.les_miserables_graph())) == 5
    assert agents.choose_seeds(nx.les_miserables_graph(), 5, **arguments) == seed_nodes


def test_choose_seeds_at_the_edges():
    assert agents.choose_seeds("karate", 0) == []
    assert sorted(agents.choose_seeds("karate", 34)) == list(range(34))
    assert len(agents.choose_seeds("karate", 5, cost=2)) == 2
    for k, arguments, message in [
        (35, {}, "only 34 nodes"),
        (2.5, {}, "k must"),
        (2, {"budget": 3}, "budget cannot"),
    ]:
        with pytest.raises(ValueError, match=message):
            agents.choose_seeds("karate", k, **arguments)


def moeim_cases(shared):
    for case in json.loads(shared("data/literature/moeim-seeds.json").read_bytes()):
        instance = IMMAEnv(case["graph"], **MODELS[case["model"]]).instance
        yield case, instance, agents.expected_spread(instance, case["seeds"], simulations=2000)


@pytest.mark.usefixtures("paper_data")
def test_our_simulator_gives_moeims_sets_about_their_reported_spreads(shared):
    """Each reported figure is the best of many noisy ones, and so up to 6% high."""
    for case, _, theirs in moeim_cases(shared):
        error = 2 * (theirs.spread_high - theirs.spread)
        assert case["reported"] / 1.06 - error <= theirs.spread <= 1.01 * case["reported"] + error


@pytest.mark.usefixtures("paper_data")
@pytest.mark.parametrize(
    "model", ["cascade", pytest.param("thresholds 0.3 to 0.6", marks=pytest.mark.large)]
)
def test_choose_seeds_has_99_percent_of_moeims_spread(shared, model):
    for case, instance, theirs in moeim_cases(shared):
        if case["model"] == model:
            seed_nodes = agents.choose_seeds(instance.graph, case["k"], **MODELS[model])
            ours = agents.expected_spread(instance, seed_nodes, simulations=2000)
            error = np.hypot(*(each.spread_high - each.spread for each in (ours, theirs)))
            assert ours.spread > 0.99 * theirs.spread - 2 * error, case


def test_a_function_gets_the_graph_with_its_weights_and_k():
    def function(graph, k):
        calls.append(({(u, v): p for u, v, p in graph.edges(data="weight")}, len(graph), k))
        return np.array(["Valjean", "Myriel"])

    calls, env = [], gym.make("IMMA-Classic-v0", graph="lesmis", budget=3)
    actions, _, info = play(env, agents.seed_set_agent(function), 0)
    graph = env.unwrapped.instance.graph
    assert calls == [(arcs_of(graph), 77, 3)]
    assert ([graph.labels[node] for node in actions], info["spent"]) == (["Valjean", "Myriel"], 2)


def test_after_refusals_it_is_called_again_with_those_who_may_still_be_asked():
    def function(graph, k):
        calls.append((sorted(graph), k))
        return sorted(graph)[:k]

    graph = graph_of([(1, 2, 1)], 5)
    calls, env = [], IMMAEnv(graph, beta=[0, 1, 1, 0, 0], budget=4, max_trials=[1, 1, 1, 2, 2])
    assert play(env, agents.seed_set_agent(function), 0)[0] == [0, 1, 3, 3]
    assert calls == [([0, 1, 2, 3, 4], 4), ([3, 4], 1)]


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        ([0, 99], "returned 99, which is no node"),
        ([0, "1"], "returned '1', which is no node"),
        ([(0, 0.5)], r"returned \(0, 0.5\), which"),
        ([3, 3], "returned 3 twice"),
        ([0, 1, 2], "3 labels for k = 2"),
        (None, "must return a list of labels"),
    ],
)
def test_a_faulty_label_is_named(returned, message):
    with pytest.raises(ValueError, match=message):
        agents.choose_seeds("karate", 2, agent=agents.seed_set_agent(lambda graph, k: returned))


def test_on_the_command_line_a_function_is_a_users_agent_whose_edits_are_noticed(
    write, capsys, monkeypatch
):
    code = write("mine.py", "def pick(graph, k):\n    return list(graph)[:k]")
    words = f"--graphs IMMA-Classic-v0 --budgets 3 --out {code.parent / 'out'} --agents imm".split()
    evaluate([*words, f"seed-set,function={code}:pick,name=mine", "--jobs", "2"])
    assert "warning" not in capsys.readouterr().err
    code.write_text(code.read_text().replace("[:k]", "[-k:]"))
    for agent, message in ((":pick,name=mine", "differently"), (":pik", "did you mean 'pick'")):
        with pytest.raises(SystemExit, match="2"):
            evaluate([*words, f"seed-set,function={code}{agent}"])
        assert message in capsys.readouterr().err


@pytest.mark.parametrize("settings", [{}, {"beta": 0.5, "cost": 0.7}])
def test_choosing_once_gives_the_rows_of_choosing_anew_for_an_agent_with_no_luck(settings):
    def rows(**options):
        calls.clear()
        agent = agents.seed_set_agent(lambda graph, k: calls.append(1) or by_degree(graph, k))
        board = agents.evaluate("IMMA-Classic-v0", agent, budgets=5, **settings, **options)
        return [row | {"seconds": 0} for row in board.episodes]

    calls = []
    assert rows() == rows(choose_once=True)
    assert len(calls) == 2  # and once more for the replay
    for other in ({"wave": 5}, {"max_trials": 2}, {"resample": True}):
        with pytest.raises(ValueError, match="choose_once needs"):
            agents.evaluate("IMMA-Classic-v0", "imm", choose_once=True, **other)
