"""A stored score goes on only with an agent that would play it again."""

import json
import multiprocessing
import os
import shutil
import sys
import types
import warnings
from unittest import mock

import networkx as nx
import numpy as np
import pytest
import torch
import user_agents
from helpers import STORED, run_python, stored_rows

import agents
from agents.playing.episode import episode_seeds
from agents.reference import adaptive

pytestmark = pytest.mark.usefixtures("scratch_folder")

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


def run(entrants, **settings):
    usual = {"graphs": "karate", "budgets": 3, "episodes": 4, "out": "out"}
    return agents.evaluate(agents=entrants, **usual | settings)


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
        ("[SKIP]", "[~SKIP]"),
        ("offset = 0", "offset = 2"),
    ],
)
@pytest.mark.parametrize(
    "enter", [lambda kind: kind, lambda kind: kind(), lambda kind: lambda: kind()]
)
def test_a_changed_cell_is_refused_and_one_run_again_is_not(old, new, enter):
    first = run({"mine": enter(cell(CELL)["Mine"])})
    assert run({"mine": enter(cell("# a note\n" + CELL)["Mine"])}).episodes == first.episodes
    with pytest.raises(ValueError, match=r"have changed.*another name"):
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
    first = run([make(0)] * 2)
    assert run([make(0)]).episodes == first.episodes
    if spreads(run([make(1)], out=None)) == spreads(first):
        assert run([make(1)]).episodes == first.episodes  # they are its scores too
    else:
        with pytest.raises(ValueError, match="have changed"):
            run([make(1)])


def test_a_fingerprint_is_taken_at_its_word(monkeypatch):
    space = cell(CELL.replace("        pass", "        os.environ['PLAYED'] += 'x'") + "import os")
    monkeypatch.setenv("PLAYED", "")
    space["Mine"].fingerprint = "v1"
    assert run([space["Mine"]]).episodes == run([space["Mine"]]).episodes
    assert len(os.environ["PLAYED"]) == 4 + 2  # the first and the last again, to look for a memory
    space["Mine"].fingerprint = "v2"
    with pytest.raises(ValueError, match="its fingerprint"):
        run([space["Mine"]])


def test_an_agent_that_cannot_repeat_itself_is_told_so_and_its_advice_works(write):
    code = write("mine.py", CELL.replace("legal[SKIP]", "np.random.default_rng().choice(legal)"))
    for episodes in (4, 5):
        with pytest.warns(UserWarning, match="cannot repeat its own episodes"):
            assert len(run({"mine": f"{code}:Mine"}, episodes=episodes).episodes) == episodes
    code.write_text(code.read_text() + "# edited")
    with pytest.raises(ValueError, match=r"cannot repeat.*`fingerprint`"):
        run({"mine": f"{code}:Mine"})
    code.write_text(code.read_text() + "\nMine.fingerprint = 'v1'")
    assert len(run({"mine": f"{code}:Mine"}, episodes=6).episodes) == 6


HARMLESS = """
import argparse, scipy.stats, sqlite3, threading, time
from torch.utils.tensorboard import SummaryWriter
WRITER, ARGS, CALLS = SummaryWriter("logs"), argparse.Namespace(now=time.time()), []
class Busy(Mine):
    def __init__(self):
        self.held = threading.Lock(), time.time_ns(), sqlite3.connect(":memory:"), ARGS
        self.law = scipy.stats.beta(2, 3)
    def reset(self, instance, seed=None):
        CALLS.append(seed)
        WRITER.add_scalar("seed", seed)
        WRITER.close()
"""


def test_what_does_not_change_the_play_is_no_change(tmp_path, write, monkeypatch):
    write("mine.py", CELL + HARMLESS)
    first = run({"mine": "mine.py:Busy"}).episodes
    shutil.copytree(tmp_path, moved := tmp_path.with_name(f"{tmp_path.name}-moved"))
    monkeypatch.chdir(moved)
    (moved / "mine.py").write_text(f'"Now with a docstring."{CELL}{HARMLESS}')
    for entrant in ("mine.py:Busy", cell(CELL)["Mine"], cell(CELL)["Mine"]()):
        assert run({"mine": entrant}).episodes == first


def test_an_agent_replays_enough_episodes_whether_it_looks_edited_or_not(write):
    code = CELL.replace("        pass", "        os.environ['PLAYED'] += 'x'") + "import os\n"

    def plays(content):
        with mock.patch.dict(os.environ, PLAYED=""):
            run({"mine": f"{write('mine.py', content)}:Mine"}, episodes=500, budgets=[1, 2])
            return len(os.environ["PLAYED"])

    assert plays(code) == 1003
    assert 0.9 ** plays(code) < 0.05  # the chance to miss a change in one episode of ten
    assert plays(code + "# edited") == plays(code + "# edited") == 29


@pytest.mark.parametrize(
    "reading",
    [
        'pathlib.Path(os.getcwd() + "/w" + str(1)).read_text()',
        'max(pathlib.Path().glob("w*"), key=os.path.getmtime).read_text()',
        '__import__("subprocess").check_output(["cat", "w1"])',
        '(lambda name: os.environ[name])("SK" + "IP")',
    ],
)
def test_a_change_in_what_an_agent_reads_is_found(write, monkeypatch, reading):
    code = READER.replace('pathlib.Path(os.getcwd() + "/w" + str(1)).read_text()', reading)
    agent = cell(code)["Mine"]
    write("w1", "0"), monkeypatch.setenv("SKIP", "0")
    run([agent]), run([agent], episodes=5)
    write("w1", "1"), monkeypatch.setenv("SKIP", "1")
    for elsewhere in ({}, {"budgets": 2}, {"graphs": "lesmis"}):
        with pytest.raises(ValueError, match=r"have changed.*plays stored episodes differently"):
            run([agent], **elsewhere)
    assert len(stored_rows("out")) == 5


def test_other_actions_are_a_change_though_the_figures_agree():
    run([cell(CELL)["Mine"]], beta=0)
    with pytest.raises(ValueError, match="have changed"):
        run([cell(CELL.replace("SKIP = 0", "SKIP = 1"))["Mine"]], beta=0)


def test_where_no_stored_graph_can_be_loaded_the_doubt_is_said(write):
    code = write("mine.py", CELL)
    run({"mine": f"{code}:Mine"}, graphs={"ring": nx.cycle_graph(9)})
    code.write_text(CELL + "# edited")
    with pytest.raises(ValueError, match="some of its graphs cannot be loaded"):
        run({"mine": f"{code}:Mine"})
    code.write_text(CELL)
    with pytest.warns(UserWarning, match="some of its graphs cannot be loaded"):
        run({"mine": f"{code}:Mine"})


# The spot check may meet the change first.
@pytest.mark.filterwarnings("ignore:agent 'Mine' plays in this process alone")
@pytest.mark.parametrize("jobs", [1, 2])
def test_weights_that_change_during_a_run_give_no_score_and_lose_no_row(write, jobs):
    weights, late = write("w1", "0"), episode_seeds(0, 15)[1]
    code = READER.replace('os.getcwd() + "/w" + str(1)', repr(str(weights)))
    # Written in place, so that the other job never reads an empty file.
    overwrite = f"with open({str(weights)!r}, 'r+') as file: file.write('5')"
    edit = f"        if seed == {late}:\n            {overwrite}\n    def act"
    reader = cell(code.replace("    def act", edit))["Mine"]
    before = run([reader]).episodes
    with pytest.warns(UserWarning, match="changed while"):
        board = run([reader], jobs=jobs, episodes=20)
    assert [row for row in board.episodes if row["agent"] == "Mine"] == before
    assert len(spreads(board, "Mine (earlier 1)")) == 16
    assert [row["rank"] for row in board.rows] == [None, None]


def test_weights_that_change_before_an_agents_turn_do_not_join_its_stored_rows(write):
    write("w1", "0")
    reader = cell(READER)["Mine"]
    edit = "        __import__('pathlib').Path('w1').write_text('5')"
    editor = cell(CELL.replace("        pass", edit))["Mine"]
    before = spreads(run([reader]), "Mine")
    with pytest.warns(UserWarning, match="changed while"):
        board = run({"editor": editor, "Mine": reader}, episodes=8)
    assert spreads(board, "Mine") == before
    assert len(spreads(board, "Mine (earlier 1)")) == 4


@pytest.mark.filterwarnings("ignore:agent 'mine' plays in this process alone")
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


def test_a_built_in_agent_goes_by_its_defaults_and_is_not_replayed(monkeypatch):
    run("sampled-greedy")
    monkeypatch.setattr(adaptive.SampledGreedy, "_choose", None)
    assert not run("sampled-greedy,epsilon=0.5,name=sampled-greedy").failures
    monkeypatch.setattr(adaptive.SampledGreedy.__init__, "__defaults__", (0.4,))
    with pytest.raises(ValueError, match="have changed"):
        run("sampled-greedy")


def test_a_raised_revision_keeps_the_old_rows_under_an_earlier_name():
    """The folder holds the first revision of two planners, and weights, in format 2."""
    stored, revised = stored_rows(STORED / "planner-results-v2"), ("credit-greedy", "search")
    shutil.copytree(STORED / "planner-results-v2", "out")
    settings = {"diffusion": "linear-threshold", "threshold": 0.5, "episodes": 2}
    with pytest.warns(UserWarning, match=r"revision [25] of .* stay as .*\(earlier 1\)") as said:
        board = run(["mc-greedy", *revised, "gnn"], **settings)
    assert len(said) == 2
    assert {row["agent"] for row in board.rows if row["rank"]} == {"mc-greedy", *revised, "gnn"}
    for row in stored:
        row["agent"] += " (earlier 1)" * (row["agent"] in revised)
        assert row in stored_rows("out")
    assert run(["mc-greedy", *revised, "gnn"], **settings).episodes == board.episodes


def test_no_failure_takes_a_score_away(write):
    failing = CELL.replace("        pass", "        assert seed != FAILS").replace(
        "SKIP = 0", "SKIP, FAILS = 0, %d"
    )
    code = write("mine.py", failing % episode_seeds(0, 3)[1])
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


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_stored_folders_go_on_with_every_kind_of_agent(version):
    """The folders were made by `tests/stored/own_agents.py`."""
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


@pytest.mark.parametrize("version", [1, 2])
def test_a_change_is_found_in_rows_that_have_no_digest(write, version):
    shutil.copytree(STORED / f"own-results-v{version}", "out")
    write(
        "own_agents.py",
        (STORED / "own_agents.py")
        .read_text()
        .replace("enclosing(2)", "enclosing(5)")
        .replace('"text":', "#"),
    )
    assert "plays stored episodes differently" in run_python("own_agents.py", 4).stderr


BY_DIFFUSION = CELL.replace(
    "return pick(", "return THRESHOLDS if 'pressure' in observation else pick("
)
BY_DIFFUSION = BY_DIFFUSION.replace("THRESHOLDS", "observation['action_mask'].argmax()")
EDITED_BRANCH = BY_DIFFUSION.replace(".argmax()", ".nonzero()[0][-1]")


@pytest.mark.parametrize("is_file", [True, False])
def test_an_edit_is_checked_on_every_stored_graph(write, is_file):
    def enter(code):
        return {"mine": f"{write('mine.py', code)}:Mine" if is_file else cell(code)["Mine"]}

    run(enter(BY_DIFFUSION), graphs=["IMMA-v0", "IMMA-Majority-v0"])
    for graph in ("karate", "IMMA-v0"):
        with pytest.raises(ValueError, match="plays stored episodes differently"):
            run(enter(EDITED_BRANCH), graphs=graph)
    assert len(run(enter(BY_DIFFUSION + "# a note")).episodes) == 4


@pytest.mark.parametrize(
    "change", [("legal[SKIP]", "legal[SKIP + 0]"), ("SKIP = 0", "SKIP = -0.0")]
)
def test_rows_that_cannot_be_checked_do_not_pass_to_a_changed_agent(change):
    code = CELL.replace("legal[SKIP]", "legal[int(SKIP)] if 0 else legal[SKIP]").replace(
        "def pick(legal):", "def pick(legal, SKIP=0, unused=lambda: SKIP):"
    )
    graphs = {"ring": nx.cycle_graph(9), "karate": "karate"}
    unchanged = cell(code)["Mine"]
    run([unchanged], graphs=graphs)
    with pytest.warns(UserWarning, match="add 'ring'"):
        run([unchanged])
    changed = cell(code.replace(*change))["Mine"]
    with pytest.raises(ValueError, match=r"changed, and .*add 'ring'"):
        run([changed])
    assert not run([changed], graphs=graphs).failures  # as the message advises


ON_TOP = {
    "subclass": "class Mine(type(agents.make('ppo'))):\n    def act(self, seen):\n"
    "        return CHOICE\nmine = Mine",
    "wrapper": "class Mine:\n    inner = agents.make('ppo')\n    fingerprint = inner.fingerprint\n"
    "    def reset(self, *_, **__):\n        pass\n"
    "    def act(self, seen):\n        return CHOICE\nmine = Mine",
    "method": "mine = agents.make('ppo')\nmine.act = lambda seen: CHOICE",
}


@pytest.mark.parametrize("code", ON_TOP.values(), ids=ON_TOP)
def test_a_shipped_agents_fingerprint_does_not_vouch_for_code_on_top(code):
    def enter(choice):
        return {"mine": cell("import agents\n" + code.replace("CHOICE", choice))["mine"]}

    first = run(enter("33"))
    assert run(enter("33")).episodes == first.episodes
    with pytest.raises(ValueError, match="plays stored episodes differently"):
        run(enter("11"))


def test_an_agent_that_goes_through_a_set_of_labels_is_told_the_cause(write):
    by_set = "int(next(iter({str(node) for node in legal})))"
    write("mine.py", CELL.replace("legal[SKIP]", by_set))
    program = "import agents; agents.evaluate('karate', 'mine.py:Mine', budgets=3, out='out')"
    first, second = (
        run_python("-c", program, env=os.environ | {"PYTHONHASHSEED": seed}) for seed in "12"
    )
    assert first.returncode == 0
    assert "source and options are the same" in second.stderr
    assert "set of strings" in second.stderr
    assert "its options, code or weights have changed" not in second.stderr


def test_an_agent_that_explored_by_chance_is_told_the_cause(write, monkeypatch):
    """The variable stands for the one step in a hundred at which an unseeded generator explores."""
    code = write("mine.py", "import os" + CELL.replace("[SKIP]", "[int(os.environ['LUCK'])]"))
    monkeypatch.setenv("LUCK", "1")
    run(f"{code}:Mine")
    monkeypatch.setenv("LUCK", "0")
    with pytest.raises(ValueError, match=r"options are the same.*unseeded generator.*another name"):
        run(f"{code}:Mine")


def test_each_row_has_the_training_time_of_its_own_instance():
    times = {
        folder.name.partition("-")[0]: json.loads((folder / "best.json").read_text())["seconds"]
        for folder in agents.registry.SPECIALISTS.iterdir()
    }
    assert times["social"] < max(times.values())
    board = run("specialist", graphs="IMMA-Majority-v0", budgets=None, episodes=2)
    assert board.rows[0]["training"]["seconds"] == times["social"]
    assert board.overall[0]["training"]["seconds"] == times["social"]
