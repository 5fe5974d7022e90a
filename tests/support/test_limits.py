"""Input past a limit is refused at once, and other systems' ways do no harm."""

import sys
from pathlib import Path

import filelock
import pytest
from helpers import run_python

from agents.cli.flags import read_sweep
from agents.support.files import exclusive, write_atomically

PAST_THE_LIMITS = """
import resource
import gymnasium as gym
import agents, imma_env
from imma_env import GeneratedInstances, GraphVectorEnv
resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))
resource.setrlimit(resource.RLIMIT_CPU, (90, 90))
majority = {"diffusion": "linear-threshold", "threshold": 0.5}
for call in (
    lambda: GeneratedInstances(num_nodes=10**8),
    lambda: GraphVectorEnv(GeneratedInstances(), num_envs=10**7),
    lambda: gym.make_vec("IMMA-v0", num_envs=10**7),
    lambda: agents.evaluate("karate", "random", episodes=10**9),
    lambda: agents.evaluate("karate", "random", sweep={"cost": range(1, 10**5)}),
    lambda: agents.make("search", restarts=10**9),
    lambda: agents.make("wave-search", effort=1e308),
    lambda: agents.fewest_seeds("karate", effort=1e308, **majority),
):
    try:
        call()
    except ValueError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_input_past_a_limit_is_refused_under_a_cap_on_memory_and_time():
    finished = run_python("-c", PAST_THE_LIMITS)
    names = "num_nodes num_envs num_envs episodes sweep restarts effort effort".split()  # noqa: SIM905
    lines = finished.stdout.splitlines()
    assert len(lines) == len(names), finished.stderr
    for name, line in zip(names, lines, strict=True):
        assert name in line
        assert "limit" in line


def test_a_marker_that_a_killed_job_left_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(filelock, "FileLock", filelock.SoftFileLock)
    (tmp_path / ".lock").write_text("1\nanother-node\n")
    with pytest.raises(OSError, match=r"delete .*\.lock"), exclusive(tmp_path):
        pass


def test_a_file_that_is_open_elsewhere_is_named(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "in use")

    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(PermissionError, match=r"plot\.png.*close it"):
        write_atomically(tmp_path / "plot.png", b"")
    assert list(tmp_path.iterdir()) == []


def test_a_sweep_keeps_the_backslashes_of_a_path():
    assert read_sweep(["nodes", r"C:\data\a.csv"]) == {"nodes": [r"C:\data\a.csv"]}
