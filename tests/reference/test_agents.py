import csv

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from helpers import arcs_of, assert_mean, graph_of, play

import agents
from imma_env import IMMAEnv, load_graph

SCALABLE = sorted(
    agents.registry.ENTRIES.keys()
    - {"sb3", "specialist", "exact-greedy", "optimal", *agents.registry.BETA_BOUNDS}
    - {"credit-greedy", "draft-greedy", "search", "wave-search"}
    - {"seed-set", "touplegdd", "bigdn", "s2v-dqn"}
)
HEURISTICS = ("random", "max-degree", "max-prob", "max-degree-prob")
SMALL, LARGE = ("netscience", "wiki"), ("hepph", "epinions")
# The agent, its options, its row in the reference, and episodes on small and on large graphs.
CHECKS = [
    ("sampled-greedy", {}, "adaptive-greedy", 35, 60),
    ("certified-greedy", {}, "adaptive-greedy", 100, 100),
    ("pooled-greedy", {}, "adaptive-greedy", 200, 200),
    ("nonadaptive-sampled-greedy", {"samples": 100_000}, "nonadaptive-greedy", 80, 0),
    ("nonadaptive-sampled-greedy", {}, "nonadaptive-greedy", 0, 200),
    *((name, {}, name, 400, 600) for name in HEURISTICS),
]


def reference_case(shared, graph_name, budget, policy):
    with shared("reference/spreads.csv").open() as file:
        rows = {(x["graph"], x["budget"], x["policy"]): x for x in csv.DictReader(file)}
    row, graph = rows[graph_name, str(budget), policy], load_graph(graph_name)
    beta = [(label * 7919 % 1000 + 1) / 1000 for label in graph.labels]
    env = IMMAEnv(graph, budget=budget, beta=beta)
    return env, float(row["mean_spread"]), float(row["standard_error"])


def assert_matches(spreads, expected, expected_error, policy):
    mean, error = np.mean(spreads), np.std(spreads, ddof=1) / len(spreads) ** 0.5
    print(f"{mean:.1f} ± {error:.1f} against {expected} ± {expected_error}")
    pool_allowance = 0.01 * expected * policy.endswith("greedy")
    assert abs(mean - expected) <= 4 * np.hypot(error, expected_error) + pool_allowance


@pytest.mark.usefixtures("paper_data")
@pytest.mark.parametrize("budget", [10, 50])
@pytest.mark.parametrize(
    ("graph", "name", "options", "policy", "episodes"),
    [(graph, *check[:3], check[3]) for graph in SMALL for check in CHECKS if check[3]]
    + [
        pytest.param(graph, *check[:3], check[4], marks=pytest.mark.large)
        for graph in LARGE
        for check in CHECKS
        if check[4]
    ],
)
def test_mean_spread_matches_the_reference(shared, budget, graph, name, options, policy, episodes):
    env, *expected = reference_case(shared, graph, budget, policy)
    agent = agents.make(name, **options)
    spreads = [play(env, agent, seed)[2]["spread"] for seed in range(episodes)]
    assert_matches(spreads, *expected, policy)


@pytest.mark.usefixtures("paper_data")
@pytest.mark.parametrize("graph", SMALL)
@pytest.mark.parametrize("budget", [10, 50])
def test_a_monte_carlo_plan_matches_the_reference(shared, graph, budget):
    env, *expected = reference_case(shared, graph, budget, "nonadaptive-greedy")
    agent = agents.make("nonadaptive-mc-greedy", simulations=1000)
    agent.reset(env.instance, seed=0)
    plan = list(agent.plan)
    agent._start = lambda: (
        agent.plan.clear(),
        agent.plan.extend(plan),
    )  # planning is the slow part
    spreads = []
    for seed in range(600):
        agent._coin = np.random.default_rng([1, seed]).random()
        spreads.append(play(env, agent, seed)[2]["spread"])
    assert_matches(spreads, *expected, "nonadaptive-greedy")


@pytest.mark.usefixtures("paper_data")
def test_mc_greedy_matches_the_reference(shared):
    env, *expected = reference_case(shared, "netscience", 10, "adaptive-greedy")
    agent = agents.make("mc-greedy", simulations=150)
    spreads = [play(env, agent, seed)[2]["spread"] for seed in range(50)]
    assert_matches(spreads, *expected, "adaptive-greedy")


@pytest.mark.parametrize("name", SCALABLE)
def test_choices_do_not_depend_on_the_unit_of_cost_or_on_earlier_episodes(name):
    agent, runs = agents.make(name), []
    for unit in (1, 1024, 1 / 1024):
        env = IMMAEnv("lesmis", budget=12.5 * unit, cost=np.linspace(0.5, 2, 77) * unit)
        if unit != 1:
            play(env, agent, seed=99)
        runs.append(play(env, agent, seed=0)[0])
    assert len(runs[0]) > 3
    assert runs[0] == runs[1] == runs[2]


@pytest.mark.parametrize("name", SCALABLE)
def test_agents_follow_an_instance_that_changes_and_keep_to_a_hard_budget(name):
    env, agent = gym.make("IMMA-Random-v0", budget_rule="hard", budget=3.5), agents.make(name)
    for seed in range(3):
        actions, _, info = play(env, agent, seed)
        assert actions == play(env, agents.make(name), seed)[0]
        assert 0 < info["spent"] <= 3.5


@pytest.mark.parametrize("name", HEURISTICS[1:])
def test_heuristics_equal_naive_ones(name):
    env, agent = gym.make("IMMA-Random-v0", budget=30), agents.make(name)
    for seed in range(4):
        observation, over = env.reset(seed=seed)[0], False
        instance = env.unwrapped.instance
        agent.reset(instance)
        while not over:
            residual = nx.DiGraph(list(arcs_of(instance.graph)))
            residual.add_nodes_from(range(100))
            residual.remove_nodes_from(np.flatnonzero(observation["active"]))
            scores = {
                u: (residual.out_degree(u) if "degree" in name else 1)
                * (instance.beta[u] if "prob" in name else 1)
                / instance.cost[u, observation["trials"][u]]
                for u in np.flatnonzero(observation["action_mask"])
            }
            assert agent.act(observation) == max(scores, key=scores.get)
            observation, _, over, _, _ = env.step(agent.act(observation))


NONADAPTIVE = [
    ("nonadaptive-sampled-greedy", {"samples": 300, "samples_per_budget": 50}),
    ("nonadaptive-mc-greedy", {"simulations": 200}),
    ("nonadaptive-mc-greedy", {"simulations": 500, "shared_draws": False}),
]


@pytest.mark.parametrize(("name", "options"), NONADAPTIVE)
@pytest.mark.parametrize(("dear", "budget"), [(1, 2.4), (3, 3.2)])
def test_a_nonadaptive_last_trial_has_the_papers_probability(name, options, dear, budget):
    # The plan is node 0 twice, then node 5 with chance 0.4. If node 0 accepts at once, the env
    # has more left than the plan, and tosses either no coin or a kinder one.
    graph = graph_of([(0, leaf, 1.0) for leaf in (1, 2, 3, 4)])
    settings = {"beta": [0.5, 0, 0, 0, 0, 0.6], "max_trials": [2, 0, 0, 0, 0, 1], "cost_growth": 1}
    env = IMMAEnv(graph, budget=budget, cost=[1, 1, 1, 1, 1, dear], **settings)
    agent, last_trials = agents.make(name, **options), {1: [], 2: []}
    for seed in range(700):
        trials = play(env, agent, seed)[1]["trials"]
        last_trials[trials[0]].append(trials[5])
    assert_mean(last_trials[1], 0.4)
    assert_mean(last_trials[2], 0.4)


@pytest.mark.parametrize(("name", "options"), NONADAPTIVE[:2])
def test_a_nonadaptive_agent_keeps_its_plan_and_spends_no_savings(name, options):
    env, agent = IMMAEnv("karate", budget=10), agents.make(name, **options)
    spent = []
    for seed in range(8):
        agent.reset(env.instance, seed=seed)
        planned = np.bincount([node for node, _ in agent.plan], minlength=34)
        _, observation, info = play(env, agent, seed)
        assert (observation["trials"] <= planned).all()
        assert (planned - observation["trials"])[observation["active"] == 0].sum() <= 1
        spent.append(info["spent"])
    assert np.mean(spent) < 9


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("sampled-gredy", {}, "did you mean 'sampled-greedy'"),
        ("sampled-greedy", {"epsilom": 0.1}, "did you mean 'epsilon'"),
        ("sampled-greedy", {"epsilon": 1}, "epsilon must be"),
        ("mc-greedy", {"simulations": 0}, "simulations must be"),
        ("pooled-greedy", {"samples": 1.5}, "samples must be"),
        ("sb3", {}, "path"),
        ("no_such_module:Agent", {}, "no module 'no_such_module'"),
        ("agents.reference.heuristics:MaxDegre", {}, "did you mean 'MaxDegree'"),
    ],
)
def test_bad_names_and_options(name, options, message):
    with pytest.raises(ValueError, match=message):
        agents.make(name, **options)


def test_epsilon_sets_how_sure_sampled_greedy_is():
    # Node 1's gain is 5 and node 0's is 6, so that a small sample mixes them up.
    arcs = [(0, leaf, 1) for leaf in range(2, 7)] + [(1, leaf, 1) for leaf in range(7, 11)]
    env, mistakes = IMMAEnv(graph_of(arcs, 40), beta=1, budget=1), {}
    for epsilon in (0.1, 0.9):
        agent = agents.make("sampled-greedy", epsilon=epsilon)
        mistakes[epsilon] = sum(play(env, agent, seed)[0] != [0] for seed in range(100))
    assert mistakes[0.1] == 0
    assert mistakes[0.9] > 10


def test_an_agent_refuses_an_observation_that_it_is_not_ready_for():
    agent, observation = agents.make("max-degree"), IMMAEnv().reset()[0]
    with pytest.raises(RuntimeError, match="before reset"):
        agent.act(observation)
    agent.reset(IMMAEnv("karate").instance)
    with pytest.raises(ValueError, match="not of the instance"):
        agent.act(observation)


@pytest.mark.parametrize(
    "name",
    sorted(
        agents.registry.ENTRIES.keys()
        - {"sb3", "seed-set", "specialist", *agents.registry.BETA_BOUNDS}
    ),
)
@pytest.mark.parametrize("arcs", [[], [(0, 1, 0.5)]])
@pytest.mark.parametrize("beta", [[0, 0, 0], [0, 0.5, 1]])
def test_edgeless_graphs_isolated_nodes_and_a_huge_budget_end_cleanly(name, arcs, beta, request):
    if name in ("touplegdd", "bigdn", "s2v-dqn"):
        request.getfixturevalue("paper_data")
    plans = name in ("credit-greedy", "draft-greedy", "search")
    model = {"diffusion": "linear-threshold"} if plans else {}
    if name == "wave-search":
        model = {"diffusion": "linear-threshold", "threshold": 0.5, "wave": 10**15}
    env = IMMAEnv(graph_of(arcs, 3), budget=1e15, beta=beta, max_trials=[2, 3, 1], **model)
    _, observation, info = play(env, agents.make(name), seed=0)
    assert not observation["action_mask"].any()
    assert observation["active"][2] == beta[2]
    assert info["spent"] < 10
