"""The published networks, against their authors' own outputs."""

import hashlib
import io
import pickle
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from helpers import play

import agents
from agents.learning.published.network import Arcs, WeightsFile
from imma_env import HiddenBeta, IMMAEnv

NAMES = ("touplegdd", "bigdn", "s2v-dqn")


@pytest.mark.usefixtures("paper_data")
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("case", ["lesmis", "lesmis-selected", "directed-selected"])
def test_q_is_that_of_the_authors_code(shared, name, case):
    with np.load(shared("reference/published-q.npz")) as stored:
        given = {key.partition("/")[2]: stored[key] for key in stored if key.startswith(f"{case}/")}
    order = np.argsort(given["sources"], kind="stable")
    arcs = [given[key][order] for key in ("sources", "targets", "probabilities")]
    kind = agents.make(name).network
    network = kind(kind.file.load(name), Arcs(len(given["selected"]), *arcs))
    values = network.values(*map(torch.tensor, (given["selected"], given["start"]))).numpy()
    is_free = given["selected"] == 0
    assert np.abs(values - given[name])[is_free].max() < 1e-6 * np.ptp(given[name][is_free])


@pytest.mark.usefixtures("paper_data")
@pytest.mark.parametrize(
    ("graph", "expected"),
    [
        ("wiki-vote", [(288, 669), (292, 672), (82, 235)]),
        ("cora-ml", [(497, 942), (495, 953), (485, 920)]),
        ("lastfm", [(868, 1789), (868, 1842), (868, 1800)]),
        pytest.param(
            "epinions", [(6009, 11719), (6332, 12064), (394, 2108)], marks=pytest.mark.large
        ),
    ],
)
def test_one_pass_has_the_spreads_of_the_authors_code(graph, expected):
    """They allow 1%, and ToupleGDD's float32 leaves more of its choice to ties."""
    instance = IMMAEnv(graph).instance
    for name, spreads in zip(NAMES, expected, strict=True):
        seed_nodes = agents.choose_seeds(instance.graph, 50, agent=f"{name},one_pass=True")
        for k, spread in zip((10, 50), spreads, strict=True):
            found = agents.expected_spread(instance, seed_nodes[:k], simulations=3000)
            error = (found.spread_high - found.spread) / 2
            assert abs(found.spread - spread) < 0.01 * spread + 3 * error, (name, k)


@pytest.mark.usefixtures("paper_data")
@pytest.mark.parametrize("settings", [{}, {"wave": 3, "beta": HiddenBeta()}])
def test_outside_the_classic_problem_it_asks_by_the_stated_rule(settings):
    env = IMMAEnv("lesmis", budget=8, cost=np.linspace(0.5, 2, 77), **settings)
    agent, graph = agents.make("bigdn"), env.instance.graph
    seen, is_over = env.reset(seed=0)[0], False
    agent.reset(env.instance, seed=0)
    while not is_over:
        left = np.flatnonzero(seen["active"] == 0)
        arcs = np.isin(graph.sources, left) & np.isin(graph.targets, left)
        ends = (np.searchsorted(left, each[arcs]) for each in (graph.sources, graph.targets))
        network = agent.network(agent._weights, Arcs(len(left), *ends, graph.probabilities[arcs]))
        values = np.full(77, np.nan)
        values[left] = network.values(
            torch.tensor(1.0 * seen.get("pending", 0 * values)[left]).nan_to_num(), None
        )
        values[seen["action_mask"] == 0] = np.nan
        expected = np.nanargmax((values - np.nanmin(values)) * seen["beta"] / seen["next_cost"])
        assert agent.act(seen) == expected
        seen, _, is_over, *_ = env.step(expected)


@pytest.mark.usefixtures("paper_data")
@pytest.mark.parametrize("name", NAMES)
def test_one_pass_depends_on_no_earlier_episode(name):
    env = gym.make("IMMA-v0", graph="lesmis", budget=6)
    used, fresh = (agents.make(name, one_pass=True) for _ in range(2))
    play(env, used, 0)
    assert play(env, used, 1)[0] == play(env, fresh, 1)[0]


@pytest.mark.usefixtures("paper_data")
def test_tables_say_where_it_is_our_adaptation():
    board = agents.evaluate(["IMMA-Classic-v0", "karate"], "s2v-dqn", budgets=2, episodes=2)
    assert ["adaptation" in row["training"]["track"] for row in board.rows] == [False, True]


def weights_at(publisher, content):
    publisher.body = content
    return WeightsFile(publisher.download.url, hashlib.sha256(content).hexdigest())


def test_weights_are_downloaded_once_and_checked_each_time(publisher):
    torch.save({"w": torch.ones(2)}, buffer := io.BytesIO())
    file = weights_at(publisher, buffer.getvalue())
    publisher.body += b" "
    with pytest.raises(OSError, match=r"could not be downloaded.*SHA-256"):
        file.load("net")
    publisher.body = buffer.getvalue()
    assert file.load("net")["w"].tolist() == file.load("net")["w"].tolist() == [1, 1]
    assert publisher.requests == 2
    (publisher.cache / "g.txt.gz").write_bytes(b"other")
    with pytest.raises(ValueError, match="is not the published weights of net"):
        file.load("net")


def test_loading_weights_runs_no_code(publisher, tmp_path):
    class Touches:
        def __reduce__(self):
            return Path.touch, (tmp_path / "touched",)

    torch.save({"w": Touches()}, buffer := io.BytesIO())
    with pytest.raises(pickle.UnpicklingError):
        weights_at(publisher, buffer.getvalue()).load("net")
    assert not (tmp_path / "touched").exists()
