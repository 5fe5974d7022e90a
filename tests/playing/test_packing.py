"""A worker holds one copy of each of the user's classes, so the number of jobs changes no score."""

import json

import pytest
import user_agents
from helpers import run_python

DEFINITIONS = """
import enum, pickle, threading
import numpy as np
LOCK, SKIP = threading.Lock(), 0
class Mode(enum.Enum):
    FIRST = 1
    LAST = 2
class Net:
    pass
"""
AGENT = """
class Mine:
    def reset(self, instance, seed=None):
        with open("settings.pkl", "rb") as file:
            mode, net = pickle.load(file)
        self.is_one_copy = mode == Mode.LAST and isinstance(net, Net)
    def act(self, observation):
        LOCKED
        return np.flatnonzero(observation["action_mask"])[-1 - SKIP] if self.is_one_copy else None
"""
SAVE = """
with open("settings.pkl", "wb") as file:
    pickle.dump((Mode.LAST, Net()), file)
"""
SCORE = """
import agents, distributed, json
def spreads(agent, **where):
    board = agents.evaluate("karate", {"mine": agent}, budgets=3, episodes=4, **where)
    return [row["spread"] for row in board.episodes]
if __name__ == "__main__":
    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    found = [spreads(ENTRY), spreads(ENTRY, jobs=2)]
    if CLUSTER:
        with distributed.LocalCluster(n_workers=1, **local) as cluster:
            found.append(spreads(ENTRY, scheduler=cluster.scheduler_address))
    print(json.dumps([*found, spreads(FIRST + ",skip=-1")]))
"""
FREE, LOCKED = AGENT.replace("LOCKED", "pass"), AGENT.replace("LOCKED", "LOCK.locked()")
CASES = {
    "a helper module": (
        {"shapes.py": DEFINITIONS, "mine.py": "from shapes import *" + FREE},
        "from shapes import *" + SAVE + "ENTRY = 'mine.py:Mine'",
    ),
    "the agent's own file": (
        {"mine.py": DEFINITIONS + FREE},
        "from mine import *" + SAVE + "ENTRY = 'mine.py:Mine'",
    ),
    "an imported class": (
        {"mine.py": DEFINITIONS + FREE},
        "from mine import *" + SAVE + "ENTRY = Mine",
    ),
    "a setting beside a lock": (
        {"mine.py": DEFINITIONS.replace("Lock(), 0", "Lock(), 5") + LOCKED},
        "import mine\nfrom mine import *" + SAVE + "mine.SKIP = 0\nENTRY = Mine()",
    ),
    "the script itself": ({}, DEFINITIONS + FREE + SAVE + "ENTRY = Mine"),
}


@pytest.mark.parametrize("case", CASES)
def test_pickled_settings_mean_the_same_in_every_process(write, tmp_path, case):
    files, start = CASES[case]
    for name, content in files.items():
        write(name, content)
    settings = f"CLUSTER, FIRST = {case == 'a helper module'}, {user_agents.__file__!r} + ':First'"
    write("run.py", f"{start}\n{settings}{SCORE}")
    finished = run_python("run.py", cwd=tmp_path)
    assert finished.returncode == 0, finished.stderr
    *found, expected = json.loads(finished.stdout)
    assert any(expected)
    assert found == [expected] * len(found)
