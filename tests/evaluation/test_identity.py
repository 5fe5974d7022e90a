"""A stored score belongs to exactly the code, state and files that played it."""

import json
import multiprocessing
import shutil
import sys
import threading
import types
import warnings

import numpy as np
import pytest
import torch
import user_agents
from helpers import STORED, run_python, stored_rows

import agents
from agents import adaptive

MINE = user_agents.__file__
CELL = """
import numpy as np
SKIP = 0
def pick(legal):
    return legal[SKIP]
class Mine:
    offset = 0
    def reset(self, instance, seed=None):
        pass
    def act(self, observation):
        return pick(np.flatnonzero(observation["action_mask"])[self.offset:])
"""
READER = """
import os, pathlib
import numpy as np
class Mine:
    def reset(self, instance, seed=None):
        self.skip = int(pathlib.Path(os.getcwd() + "/w" + str(1)).read_text())
    def act(self, observation):
        return np.flatnonzero(observation["action_mask"])[self.skip]
"""


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("agents.evaluation.report.page.draw_plots", lambda *_: {})


def run(entrants, **settings):
    return agents.evaluate(
        "karate", entrants, **{"budgets": 3, "episodes": 4, "out": "out"} | settings
    )


def cell(code):
    """Run code as a notebook does, so that it has no file."""
    exec(code, space := {"__name__": "__main__"})
    return space


def spreads(board, agent=None):
    return [row["spread"] for row in board.episodes if agent in (None, row["agent"])]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("self.offset:", "self.offset + 1:"),
        ("SKIP = 0", "SKIP = 1"),
        ("[SKIP]", "[-SKIP]"),
        ("offset = 0", "offset = 2"),
    ],
)
@pytest.mark.parametrize(
    "enter", [lambda kind: kind, lambda kind: kind(), lambda kind: lambda: kind()]
)
def test_a_changed_cell_is_refused_and_one_run_again_is_not(old, new, enter):
    first = run({"mine": enter(cell(CELL)["Mine"])})
    assert run({"mine": enter(cell("# a note\n" + CELL)["Mine"])}).episodes == first.episodes
    with pytest.raises(ValueError, match=r"have changed.*another name.*fingerprint"):
        run({"mine": enter(cell(CELL.replace(old, new))["Mine"])})


class Slotted:
    __slots__ = ("skip",)
    reset, pause, act = user_agents.First.reset, 0, user_agents.First.act

    def __init__(self, skip):
        self.skip = skip


def enclosing(skip):
    class Enclosed(user_agents.First):
        def act(self, observation):
            return np.flatnonzero(observation["action_mask"])[skip]

    return Enclosed()


def with_module(skip):
    agent = user_agents.First()
    agent.network = torch.nn.Linear(2, 2)
    agent.network.load_state_dict({"weight": torch.eye(2), "bias": torch.full([2], skip * 1e-9)})
    return agent


@pytest.mark.parametrize(
    "make",
    [Slotted, enclosing, with_module, lambda x: user_agents.First(pause=np.float64(x * 1e-12))],
)
def test_agents_that_differ_in_any_state_are_two_and_equal_ones_are_one(make):
    with pytest.raises(ValueError, match="two agents are named"):
        run([make(0), make(1)])
    first = run([make(0), make(0)])
    assert run([make(0)]).episodes == first.episodes
    with pytest.raises(ValueError, match="have changed"):
        run([make(1)])


def test_what_cannot_be_looked_into_is_never_reused_unless_a_fingerprint_stands_for_it():
    space = cell(
        CELL.replace("legal[SKIP]", "legal[SKIP and HIDDEN]") + "HIDDEN = (x for x in 'a')"
    )
    run({"opaque": space["Mine"]})
    with pytest.raises(ValueError, match="generator object, which cannot be compared"):
        run({"opaque": space["Mine"]})
    space["Mine"].fingerprint = "v1"
    assert run({"named": space["Mine"]}).episodes == run({"named": space["Mine"]}).episodes
    space["Mine"].fingerprint = "v2"
    with pytest.raises(ValueError, match="its fingerprint"):
        run({"named": space["Mine"]})


def test_counters_locks_clocks_and_logs_are_no_change():
    busy = """
    def __init__(self):
        self.lock, self.born = threading.Lock(), time.time_ns()
    def reset(self, instance, seed=None):
        CALLS.append(seed)
        with open("log.txt", "a") as log:
            log.write("reset")
"""
    space = cell(CELL + busy) | {}
    space["Mine"].reset.__globals__.update(threading=threading, time=sys.modules["time"], CALLS=[])
    for episodes in (4, 4, 6):
        run([space["Mine"]], episodes=episodes)
    assert len(space["Mine"].reset.__globals__["CALLS"]) == 6


def test_a_file_that_an_agent_reads_is_part_of_it(write):
    write("w1", "0")
    run([cell(READER)["Mine"]])
    run([cell(READER)["Mine"]], episodes=5)
    write("w1", "1")
    with pytest.raises(ValueError, match=r"have changed.*w1"):
        run([cell(READER)["Mine"]])


def test_weights_that_appear_later_are_a_change(write):
    lenient = READER.replace("self.skip = int(", "self.skip = os.path.exists('w1') and int(")
    run([cell(lenient.replace("[self.skip]", "[+self.skip]"))["Mine"]])
    write("w1", "0")
    with pytest.raises(ValueError, match=r"have changed.*w1"):
        run([cell(lenient.replace("[self.skip]", "[+self.skip]"))["Mine"]])


@pytest.mark.parametrize("jobs", [1, 2])
def test_weights_that_change_during_a_run_give_no_row(write, jobs):
    weights = write("w1", "0")
    trainer = cell(
        CELL.replace(
            "        pass", f"        __import__('pathlib').Path({str(weights)!r}).write_text('5')"
        )
    )
    reader = cell(READER.replace('os.getcwd() + "/w" + str(1)', repr(str(weights))))["Mine"]
    with pytest.warns(UserWarning, match="w1 changed while"):
        board = run({"trainer": trainer["Mine"], "reader": reader}, jobs=jobs, episodes=20)
    weights.write_text("0")
    right = spreads(run([reader], episodes=20, out=None))
    stored = [row for row in board.episodes if row["agent"] == "reader"]
    assert all(row["spread"] == right[row["episode"]] for row in stored)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_run_plays_the_code_and_settings_that_it_began_with(write, jobs, monkeypatch):
    monkeypatch.setitem(sys.modules, "my_settings", settings := types.ModuleType("my_settings"))
    settings.__file__, settings.SKIP = str(write("my_settings.py", "SKIP = 0")), 2
    code = write("mine.py", "import my_settings" + CELL.replace("[SKIP]", "[my_settings.SKIP]"))
    edit = f"        __import__('pathlib').Path({str(code)!r}).write_text({CELL!r})"
    editor = cell(CELL.replace("        pass", edit))["Mine"]
    board = run(
        {"editor": editor, "mine": f"{code}:Mine", "right": user_agents.First(2)},
        jobs=jobs,
        episodes=12,
    )
    assert spreads(board, "mine") == spreads(board, "right") != spreads(board, "editor")


def test_an_agent_that_samples_with_torch_repeats_on_any_number_of_jobs():
    late = "import torch; return int(torch.randint(34, ()))"
    agent, state = cell(CELL.replace("return pick(", f"{late} # ("))["Mine"], torch.get_rng_state()
    assert spreads(run([agent], episodes=8, out=None)) == spreads(run([agent], episodes=8, jobs=2))
    assert torch.equal(torch.get_rng_state(), state)


def test_a_built_in_agents_defaults_and_revision_are_part_of_it(monkeypatch):
    run("sampled-greedy")
    run("sampled-greedy,epsilon=0.5,name=sampled-greedy")
    for change in (
        (adaptive.SampledGreedy, "revision", 2),
        (adaptive.SampledGreedy.__init__, "__defaults__", (0.4,)),
    ):
        with monkeypatch.context() as patch, pytest.raises(ValueError, match="have changed"):  # noqa: PT012
            patch.setattr(*change)
            run("sampled-greedy")


def test_no_failure_takes_a_score_away(write):
    failing = CELL.replace("        pass", "        assert seed != FAILS").replace(
        "SKIP = 0", "SKIP, FAILS = 0, %d"
    )
    code = write("mine.py", failing % agents.evaluation.playing.episode.episode_seeds(0, 3)[1])
    for content in (code.read_text(), "def ("):
        code.write_text(content)
        with pytest.warns(UserWarning, match="'mine' failed"):
            board = run({"mine": f"{code}:Mine", "other": "max-prob"}, baseline="other")
        (row,) = board.failures
        assert (row["episodes"], row["rank"], row["spread"]) == (
            3,
            None,
            np.mean(spreads(board, "mine")),
        )
    code.write_text(CELL)
    mended = run({"mine": f"{code}:Mine"})
    assert (
        spreads(mended, "mine (earlier 1)") == spreads(mended, "mine")[:3] == spreads(board, "mine")
    )
    assert len(stored_rows("out")) == 11


def in_a_pool(_):
    with warnings.catch_warnings(action="ignore"):
        return spreads(run("max-degree", jobs=2, out=None))


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_two_jobs_inside_a_pool():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.map(in_a_pool, [0]) == [spreads(run("max-degree"))]


def test_an_agents_seed_says_nothing_of_the_world():
    space = cell(CELL.replace("        pass", "        SEEDS.append(seed)") + "SEEDS = []")
    worlds = [row["world_seed"] for row in run([space["Mine"]]).episodes]
    assert len({*worlds, *space["SEEDS"], *(x % 2**32 for x in worlds)}) == 12


@pytest.mark.parametrize("version", [1, 2])
def test_stored_folders_go_on_with_every_kind_of_agent(version):
    """The folders were made by `tests/stored/own_agents.py`."""
    if version == 2 and sys.version_info[:2] != (3, 11):
        pytest.skip("an agent's fingerprint holds Python 3.11's bytecode")
    stored = STORED / f"own-results-v{version}"
    shutil.copytree(stored, "out")
    shutil.copy(STORED / "own_agents.py", ".")
    finished = run_python("own_agents.py", 4)
    assert finished.returncode == 0, finished.stderr
    assert "cannot show" not in finished.stderr
    assert [row for row in stored_rows("out") if row["episode"] != "3"] == stored_rows(stored)
    assert len(stored_rows("out")) == 4 * len(
        json.loads((stored / "settings.json").read_text())["agents"]
    )


def test_a_change_that_format_1_could_not_see_is_found_by_replay(write):
    shutil.copytree(STORED / "own-results-v1", "out")
    write(
        "own_agents.py",
        (STORED / "own_agents.py")
        .read_text()
        .replace("enclosing(2)", "enclosing(5)")
        .replace('"text":', "#"),
    )
    assert "plays stored episodes differently" in run_python("own_agents.py", 4).stderr
