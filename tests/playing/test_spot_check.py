"""The rows are the same for any number of jobs, and an agent stays here only for a reason."""

import json

import pytest
from helpers import run_python

AGENT = """
import functools, os
import numpy as np
class Mine:
    def reset(self, instance, seed=None):
        self.seed = seed
        with open("pids", "a") as file:
            print(os.getpid(), file=file)
    def act(self, observation):
        legal = np.flatnonzero(observation["action_mask"])
        return CHOICE
"""
SCORE = """
import agents, json, os, sys, warnings
if __name__ == "__main__":
    with warnings.catch_warnings(record=True) as said:
        board = agents.evaluate("karate", {"mine": ENTRY}, budgets=3, episodes=30, jobs=JOBS)
    said = [str(each.message) for each in said if "this process alone" in str(each.message)]
    pids = open("pids").read().split()
    os.remove("pids")
    rows = [row["actions"] for row in board.episodes]
    print(json.dumps([rows, said, pids.count(str(os.getpid()))]))
"""
# It shows only in episodes that the sample lacks.
RARELY = "legal[(%s) * (self.seed == LATE)]"
LATE = "from agents.playing.episode import episode_seeds\nLATE = episode_seeds(0, 20).agent\n"


def agent(choice, more=""):
    return LATE + AGENT.replace("CHOICE", choice) + more


ORDINARY = """
import dataclasses, enum, logging, pathlib, re, threading, typing, collections, abc, numba
LOCK, LOG, HERE = threading.Lock(), logging.getLogger("mine"), pathlib.Path(__file__)
class Mode(enum.Enum):
    ONE = 1
class Pair(typing.NamedTuple):
    first: int = 0
@dataclasses.dataclass
class Config(abc.ABC):
    names: set = dataclasses.field(default_factory=lambda: {"a", "b", "c"})
@numba.njit
def compiled(x):
    return x
@functools.cache
def zero():
    return 0
ALL = [LOCK, LOG, HERE, Mode.ONE, Pair(), Config(), re.compile("x"), compiled, np.arange(9)]
ALL += [collections.defaultdict(list), np.random.default_rng(0), functools.partial(zero)]
LOADED = {}
Mine.__init__ = lambda self: LOADED.update(weights=3)
"""
IN_A_FILE = "ENTRY = 'mine.py:Mine'"
CHANGED = "import mine\nmine.SKIP = 3\nENTRY = mine.Mine"
# Each has its files, the start of its script, and the words of its warning if there is one.
CASES = {
    "ordinary globals": ({"mine.py": agent("legal[len(ALL) + zero()]", ORDINARY)}, IN_A_FILE, ""),
    "random's functions in a file": (
        {"mine.py": "from random import choice\n" + agent("choice(legal)")},
        IN_A_FILE,
        "",
    ),
    "a script's class": ({}, agent("legal[SKIP]", "SKIP = 2\nENTRY = Mine()"), ""),
    "a built-in agent that has played": (
        {},
        "import agents, imma_env\nENTRY = agents.make('pooled-greedy')\nopen('pids', 'w')\n"
        "ENTRY.reset(imma_env.IMMAEnv('karate').instance)",
        "",
    ),
    "random's functions in a script": (
        {},
        "from random import randrange\n" + agent(RARELY % "randrange(9)", "ENTRY = Mine"),
        "",
    ),
    "a dict of a module and the script": (
        {"common.py": "SHARED = {}\ndef read():\n    return SHARED.get('seed', 0)"},
        "from common import *\n"
        + agent(RARELY % "SHARED.update(seed=3) or read()", "ENTRY = Mine"),
        "",
    ),
    "a setting behind three wrappers": (
        {
            "mine.py": agent(
                RARELY % "self.skip",
                "    @functools.cached_property\n    def skip(self):\n        return cached()\n"
                "SKIP = 0\n@functools.cache\ndef cached():\n    return by_type(1)\n"
                "by_type = functools.singledispatch(lambda x: 0)\n"
                "by_type.register(int, lambda x: SKIP)",
            )
        },
        CHANGED,
        "cannot be sent",
    ),
    "a setting in a module that is imported late": (
        {
            "settings.py": "SKIP = 0",
            "mine.py": agent(
                RARELY % "skip()", "def skip():\n import settings as s\n return s.SKIP"
            ),
        },
        "import settings\nsettings.SKIP = 3\n" + IN_A_FILE,
        "",
    ),
    "a script's class that cannot be pickled": (
        {},
        agent("legal[len(HELD)]", "import threading\nHELD = [threading.Lock()]\nENTRY = Mine"),
        "cannot be sent",
    ),
    "a generator that lasts from episode to episode": (
        {"mine.py": agent("RNG.choice(legal)", "RNG = np.random.default_rng(0)")},
        IN_A_FILE,
        "plays episode 0",
    ),
    "a setting in a library": (
        {"mine.py": agent("legal[np.get_printoptions()['precision']]")},
        "import numpy\nnumpy.set_printoptions(precision=3)\n" + IN_A_FILE,
        "plays episode 0",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_two_jobs_give_the_rows_of_one(write, tmp_path, case):
    files, start, reason = CASES[case]
    for name, content in files.items():
        write(name, content)

    def run(jobs):
        write("run.py", f"{start}\nJOBS = {jobs}{SCORE}")
        finished = run_python("run.py", cwd=tmp_path)
        assert finished.returncode == 0, finished.stderr
        return json.loads(finished.stdout)

    expected, _, _ = run(1)
    rows, said, played_here = run(2)
    assert len(expected) == 30
    assert rows == expected
    if reason:
        assert len(said) == 1
        assert reason in said[0]
    else:
        assert said == []
        assert played_here <= 6  # the sample, and the replays at the run's end
