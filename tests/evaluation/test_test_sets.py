"""Many instances as one entry of a leaderboard."""

from types import SimpleNamespace

import numpy as np
import pytest
from helpers import play, stored_rows
from scipy import stats

import agents
from agents.evaluation.report.pairing import compare
from agents.evaluation.suites import generated
from agents.evaluation.verification import verify
from agents.playing.episode import episode_seeds
from agents.playing.test_sets import GENERATORS, TestSet
from agents.playing.worker import Cell
from imma_env import GeneratedInstances, GraphVectorEnv, IMMAEnv

pytestmark = pytest.mark.usefixtures("no_plots")

MAJORITY = {"diffusion": "linear-threshold", "threshold": 0.5}
SOURCE = GeneratedInstances((20, 60), (2, 6))
RULES = ["max-degree-prob", "max-prob"]


@pytest.fixture(scope="module")
def instances():
    rng = np.random.default_rng(0)
    return [SOURCE(rng) for _ in range(12)]


def spreads_of(board, agent):
    return np.array([row["spread"] for row in board.episodes if row["agent"] == agent], float)


def row_of(board, agent):
    (row,) = [row for row in board.rows if row["agent"] == agent]
    return row


def test_a_list_is_played_once_and_its_percentage_is_the_ratio_of_totals(instances):
    board = agents.evaluate({"held out": instances}, RULES)
    totals = []
    for name in RULES:
        infos = [
            play(IMMAEnv.from_instance(x), agents.make(name), episode_seeds(0, i).world)[2]
            for i, x in enumerate(instances)
        ]
        assert spreads_of(board, name).tolist() == [info["spread"] for info in infos]
        totals.append(spreads_of(board, name).sum())
    assert row_of(board, "max-prob")["percent"] == pytest.approx(100 * totals[1] / totals[0])


def test_a_list_that_is_played_again_keeps_its_interval_over_members(instances):
    board = agents.evaluate({"held out": instances}, RULES, episodes=120)
    by_member = spreads_of(board, "max-prob").reshape(10, 12).mean(axis=0)
    low, high = stats.ttest_1samp(by_member, 0).confidence_interval()
    row = row_of(board, "max-prob")
    assert (row["spread_low"], row["spread_high"]) == pytest.approx((low, high))


@pytest.mark.parametrize(
    ("setting", "names"),
    [({}, ["max-reach", "max-degree-prob"]), (MAJORITY, ["mc-greedy", "credit-greedy"])],
    ids=["cascade", "majority"],
)
def test_the_interval_covers_at_fifty_graphs(setting, names):
    source = GeneratedInstances((200, 400), (10, 30), **setting)
    board = agents.evaluate({"all": source}, names, episodes=600)
    theirs, ours = (spreads_of(board, name) for name in names)
    truth, rng = 100 * ours.sum() / theirs.sum(), np.random.default_rng(0)
    cells = [Cell("all", 0, name) for name in names]

    def covers(drawn):
        outcomes = {
            cell: {i: SimpleNamespace(spread=x) for i, x in enumerate(spreads[drawn])}
            for cell, spreads in zip(cells, (theirs, ours), strict=True)
        }
        store = SimpleNamespace(outcomes=outcomes, methods={}, graphs=board.graphs)
        _, low, high = compare(store, cells[1:], names[:1])
        return low <= truth <= high

    coverage = np.mean([covers(rng.integers(600, size=50)) for _ in range(4000)])
    assert coverage >= 0.92


def test_workers_resuming_methods_replay_and_verify(tmp_path):
    given = {"graphs": {"small": SOURCE}, "agents": [*RULES, "random"]}
    agents.evaluate(**given, episodes=3, out=tmp_path / "parts", jobs=2)
    agents.evaluate(**given, episodes=6, out=tmp_path / "parts")
    methods = {"both": ["max-prob", "random"]}
    board = agents.evaluate(**given, episodes=6, out=tmp_path / "whole", methods=methods)
    assert stored_rows(tmp_path / "parts") == stored_rows(tmp_path / "whole")
    runs = [row_of(board, name)["percent"] for name in methods["both"]]
    assert board.methods[0]["percent"] == pytest.approx(np.mean(runs))
    episode = agents.replay(tmp_path / "whole", agent="random", episode=4)
    assert episode.steps[-1]["spread"] == spreads_of(board, "random")[4]
    assert verify(tmp_path / "whole").holds
    with pytest.raises(ValueError, match="have changed"):
        agents.evaluate({"small": GeneratedInstances(30)}, RULES, out=tmp_path / "whole")


def test_instances_that_are_entered_one_by_one_get_a_note(instances):
    board = agents.evaluate(dict(enumerate(instances)), RULES, episodes=2)
    assert "these 12 graphs alone" in board.notes[0]
    assert not agents.evaluate({"all": instances}, RULES).notes


def test_a_faulty_test_set_is_named(instances):
    with pytest.raises(TypeError, match="only instances"):
        agents.evaluate({"x": [instances[0], "karate"]}, RULES)
    with pytest.raises(ValueError, match="budgets cannot be given"):
        agents.evaluate({"x": SOURCE}, RULES, budgets=3)


def test_training_never_meets_the_standards_instances():
    part = generated()[0]
    source = GENERATORS[part.source](**part.arguments)
    tested = {TestSet(source).instance(1000, episode).fingerprint for episode in range(4)}
    envs = GraphVectorEnv(source, 4)
    for seed in (0, 1000, [episode_seeds(1000, episode).world for episode in range(4)]):
        envs.reset(seed=seed)
        assert not tested & {instance.fingerprint for instance in envs.instances}
