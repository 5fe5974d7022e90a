import shutil
from pathlib import Path

import networkx as nx
import numba
import numpy as np
import pytest
import user_agents
from helpers import STORED, play, stored_rows

import agents
from agents.playing import episode
from agents.support.files import exclusive
from imma_env import IMMAEnv

pytestmark = pytest.mark.usefixtures("no_plots")

MINE = user_agents.__file__


def run(entrants=("max-degree", "random"), graphs="karate", **settings):
    return agents.evaluate(graphs, entrants, **{"budgets": 4, "episodes": 5} | settings)


def by_agent(rows):
    return {row["agent"]: row for row in rows}


def test_rows_say_what_a_replay_of_the_same_worlds_gives():
    board = run(["max-prob", "max-degree"], episodes=12, seed=3, baseline="max-degree")
    seeds = [row["world_seed"] for row in board.episodes]
    assert seeds[:12] == seeds[12:]
    assert len(set(seeds)) == 12
    env, means = IMMAEnv("karate", budget=4), {}
    for name, row in by_agent(board.rows).items():
        games = [play(env, agents.make(name), seed) for seed in seeds[:12]]
        means[name] = np.mean([info["spread"] for *_, info in games])
        assert row["spread_low"] < row["spread"] == means[name] < row["spread_high"]
        assert row["cost"] == pytest.approx(np.mean([info["spent"] for *_, info in games]))
        assert row["trials"] == np.mean([seen["trials"].sum() for _, seen, _ in games])
    percent = by_agent(board.rows)["max-prob"]["percent"]
    assert percent == pytest.approx(100 * means["max-prob"] / means["max-degree"])
    assert [row["agent"] for row in board.rows] == sorted(means, key=means.get, reverse=True)


def test_invalid_actions_acceptances_and_early_stops_are_counted():
    rows = by_agent(run([f"{MINE}:Unmasked,name=u", "user_agents:Quitter,name=q"], beta=1).rows)
    keys = ("trials", "invalid_actions", "acceptance_rate", "cost")
    assert [rows["u"][key] for key in keys] == [1, 3, 1, 4]
    assert [rows["q"][key] for key in keys] == [0, 0, None, 0]


def test_overall_ranks_only_agents_that_played_every_instance():
    entrants = ["random", "sampled-greedy,epsilon=0.4", "optimal"]
    board = run(entrants, ["IMMA-Tiny-v0", "karate"], budgets=[0, 4])
    overall = by_agent(board.overall)
    assert board.baseline == entrants[1]
    assert [overall[name]["rank"] for name in entrants] == [2, 1, None]
    played = [row for row in board.rows if row["agent"] == "random" and row["budget"]]
    assert overall["random"]["percent"] == pytest.approx(np.mean([x["percent"] for x in played]))
    assert [row["percent_of_optimal"] is None for row in played] == [False, True]
    assert by_agent(board.rows)["optimal"]["status"] == "skipped"
    assert not board.failures


def test_graphs_and_agents_in_memory():
    entrants = {"object": user_agents.First(skip=1), "factory": lambda: user_agents.First(1)}
    board = run(entrants | {"text": f"{MINE}:First,skip=1"}, {"ring": nx.cycle_graph(9)})
    assert [(row["graph"], row["percent"]) for row in board.rows] == [("ring", 100)] * 3


@pytest.mark.parametrize(
    ("name", "trace"),
    [("Raises", "user_agents.py"), ("Exits", "SystemExit"), ("OutOfRange", "action must be")],
)
def test_an_agent_that_raises_fails_alone(name, trace):
    with pytest.warns(UserWarning, match="'bad' failed"):
        board = run([f"{MINE}:{name},name=bad", "random"], baseline="random")
    assert [(row["agent"], row["status"]) for row in board.overall] == [
        ("random", "ok"),
        ("bad", "failed"),
    ]
    assert trace in board.failures[0]["message"]
    assert len(board.episodes) == 5


def test_no_agent_changes_anothers_results(tmp_path):
    others = ["sampled-greedy", f"{MINE}:Careless", f"{MINE}:First", f"{MINE}:CarelessOfRandom"]
    run(others, out=tmp_path / "alone")
    board = run([f"{MINE}:Vandal,name=vandal", *others], out=tmp_path / "after")
    assert stored_rows(tmp_path / "after")[5:] == stored_rows(tmp_path / "alone")
    assert by_agent(board.rows)["vandal"]["spread"] == by_agent(board.rows)[others[2]]["spread"]


def test_seconds_include_the_set_up_once_and_no_compiling(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(episode.time, "perf_counter", lambda: now[0])
    monkeypatch.setattr("numba.core.event.timer", lambda: now[0])
    monkeypatch.setattr(episode._NUMBA_TIME, "_duration", 0, raising=False)  # so sums are exact

    class Slow(user_agents.Quitter):
        def __init__(self):
            now[0] += 100

        def reset(self, instance, seed=None):
            now[0] += 1
            with numba.core.compiler_lock.global_compiler_lock:
                now[0] += 1000

    assert [row["seconds"] for row in run([Slow], episodes=3).episodes] == [101, 1, 1]


def test_only_what_is_missing_is_played(tmp_path):
    def resets(*arguments, **settings):
        user_agents.Counted.resets = 0
        run(*arguments, **{"out": tmp_path / "grown"} | settings)
        return user_agents.Counted.resets

    one, two = "user_agents:Counted", "user_agents:Counted,skip=2"
    # Beside what is missing: up to 29 stored episodes before. After it, the run's first,
    # each instance's last, and one stored one if there is any.
    assert resets([one]) == 5 + 2
    assert resets([one]) == 5
    assert resets([one], episodes=7) == 5 + 2 + 3
    assert resets([two], episodes=7) == 7 + 2
    assert resets([one, two], episodes=7, budgets=[2, 4]) == 2 * (7 + 7 + 3)
    assert resets([one, two], episodes=7, budgets=[2, 4], out=tmp_path / "at once") == 2 * (14 + 3)
    assert stored_rows(tmp_path / "grown") == stored_rows(tmp_path / "at once")


def test_a_file_cut_anywhere_ends_with_the_same_rows(tmp_path):
    entrants = ['random,name=Zoë, "the" =first', "pooled-greedy,samples=500"]
    run(entrants, out=tmp_path)
    rows, whole = stored_rows(tmp_path), (tmp_path / "episodes.csv").read_bytes()
    for cut in (0, 9, whole.index("ë".encode()) + 1, len(whole) // 2, -150, -3, -1):
        (tmp_path / "episodes.csv").write_bytes(whole[:cut])
        run(entrants, out=tmp_path)
        assert stored_rows(tmp_path) == rows


def test_changes_under_an_old_name_are_refused(tmp_path, write):
    graph, weights = write("g.txt", "1 2\n2 1\n"), write("w.bin", "1")
    reading = Path(MINE).read_text().replace("= skip, pause", "= os.path.getsize(weights), pause")
    code = write("mine.py", reading)
    settings = {"graphs": graph, "out": tmp_path / "out"}
    entrants = [f"{code}:First,weights={weights}", "sampled-greedy,name=greedy"]
    run(entrants, **settings)
    rows = stored_rows(tmp_path / "out")
    for change in ({"seed": 1}, {"beta": 0.5}, {"resample": True}, {"budget_rule": "hard"}):
        with pytest.raises(ValueError, match="another --out"):
            run(entrants, **settings | change)
    with pytest.raises(ValueError, match="agent 'greedy'"):
        run(["sampled-greedy,epsilon=0.2,name=greedy"], **settings)
    for path, addition in (
        (graph, "2 3\n3 2\n"),
        (weights, "2"),
        (code, "First.act = Quitter.act\n"),
    ):
        before = path.read_text()
        path.write_text(before + addition)
        with pytest.raises(ValueError, match="have changed"):
            run(entrants, **settings)
        path.write_text(before)
    run(entrants, **settings)
    assert stored_rows(tmp_path / "out") == rows


def test_a_log_file_or_another_class_in_the_file_is_no_change(tmp_path, write):
    code = write("mine.py", Path(MINE).read_text())
    settings = {"entrants": [f"{code}:Counted,weights={tmp_path / 'log'}"], "out": tmp_path / "out"}
    run(**settings)
    write("log", "episode 1")
    code.write_text(code.read_text() + "import math  # new\nclass Other(First):\n    x = math.pi\n")
    assert len(run(**settings).episodes) == 5
    code.write_text(code.read_text().replace("skip=0", "skip=1"))  # in its base class
    with pytest.raises(ValueError, match="have changed"):
        run(**settings)


def test_a_mended_agent_keeps_its_name(tmp_path, write):
    code = write("mine.py", "def (")
    with pytest.warns(UserWarning, match="SyntaxError"):
        run([f"{code}:First", "random"], out=tmp_path / "out")
    code.write_text(Path(MINE).read_text())
    board = run([f"{code}:First"], out=tmp_path / "out")
    assert (len(board.episodes), board.failures) == (10, [])


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("episodes.csv", "random,2,", "random,x,", "episodes.csv, line 9"),
        ("episodes.csv", "random,2,", "random,1,", "line 9: expected a new episode"),
        ("settings.json", '"format_version": 4', '"format_version": 5', "upgrade"),
        ("settings.json", "{", "", "damaged"),
    ],
)
def test_a_damaged_folder_is_refused(tmp_path, file, old, new, message):
    run(out=tmp_path)
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    with pytest.raises(ValueError, match=message):
        run(out=tmp_path)


def test_a_folder_in_use_or_with_someone_elses_file_is_refused(tmp_path, write):
    with exclusive(tmp_path), pytest.raises(OSError, match="another run"):
        run(out=tmp_path)
    theirs = write("episodes.csv", "precious")
    with pytest.raises(FileExistsError, match="another --out"):
        run(out=tmp_path)
    assert theirs.read_text() == "precious"


def test_a_version_1_folder_opens_whole_and_takes_more(tmp_path):
    stored = STORED / "results-v1"
    out = shutil.copytree(stored, tmp_path / "out")
    board = run(["max-degree", "sampled-greedy,epsilon=0.4"], "IMMA-Tiny-v0", episodes=4, out=out)
    assert len(board.episodes) == 8
    assert [row for row in stored_rows(out) if row["episode"] != "3"] == stored_rows(stored)
