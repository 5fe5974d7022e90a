import os
import signal
import subprocess
import sys
import threading
import time
from unittest import mock

import pytest
import user_agents
from helpers import ROOT, run_python, stored_rows

import agents
from agents.playing import worker

pytestmark = pytest.mark.usefixtures("no_plots")
MINE = user_agents.__file__
ENTRANTS = ["sampled-greedy", "pooled-greedy", f"{MINE}:Careless", f"{MINE}:First,pause=0.03"]
COMMAND = [ROOT / "evaluate.py", "--graphs", "karate", "IMMA-Random-v0", "--budgets", 4]
COMMAND += ["--episodes", 25, "--agents", *ENTRANTS]


@pytest.fixture(scope="module")
def serial_rows(tmp_path_factory):
    out = tmp_path_factory.mktemp("serial")
    with mock.patch("agents.evaluation.report.page.draw_plots", return_value={}):
        agents.evaluate(["karate", "IMMA-Random-v0"], ENTRANTS, budgets=4, episodes=25, out=out)
    return stored_rows(out)


def wait_for_rows(out, count):
    for _ in range(12_000):
        if (out / "episodes.csv").exists() and len(stored_rows(out)) >= count:
            return
        time.sleep(0.01)
    raise TimeoutError


def test_a_killed_run_goes_on_with_two_jobs_to_the_same_rows(tmp_path, serial_rows):
    command = [sys.executable, *map(str, COMMAND), "--out", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        wait_for_rows(tmp_path, 40)
        process.kill()
    assert 40 <= len(stored_rows(tmp_path)) < len(serial_rows)
    assert run_python(*COMMAND, "--out", tmp_path, "--jobs", 2).returncode == 0
    assert stored_rows(tmp_path) == serial_rows


def test_a_crashed_process_is_reported():
    with pytest.raises(OSError, match="worker process died"):
        agents.evaluate("karate", f"{MINE}:Crashes", jobs=2, episodes=2)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_cluster_plays_thresholds_and_keeps_nothing_of_a_failed_set_up(monkeypatch):
    import distributed

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
    options |= {"worker_dashboard_address": "127.0.0.1:0", "n_workers": 1, "protocol": "tcp"}
    with distributed.LocalCluster(**options) as cluster:
        there, here = (
            agents.evaluate("IMMA-Majority-v0", episodes=3, scheduler=address).rows[0]["spread"]
            for address in (cluster.scheduler_address, None)
        )
        assert there == here
        before = set(cluster.scheduler.worker_plugins)
        monkeypatch.setattr(worker, "install", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            agents.evaluate("karate", scheduler=cluster.scheduler_address)
        assert set(cluster.scheduler.worker_plugins) == set(cluster.workers[0].plugins) == before


def count_installs():
    original = worker.install
    worker.installs = []
    worker.install = lambda *arguments: (worker.installs.append(1), original(*arguments))


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_cluster_that_loses_a_worker_gives_the_same_rows(tmp_path, serial_rows):
    import distributed

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 2}
    options |= {"worker_dashboard_address": "127.0.0.1:0", "n_workers": 2}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        client.run(count_installs)
        (_, victim), (survivor, _) = client.run(os.getpid).items()
        rows_at_kill = []

        def kill_mid_run():
            wait_for_rows(tmp_path, 40)
            os.kill(victim, signal.SIGKILL)
            rows_at_kill.append(len(stored_rows(tmp_path)))

        killer = threading.Thread(target=kill_mid_run)
        killer.start()
        settings = {"episodes": 25, "out": tmp_path, "scheduler": cluster.scheduler_address}
        agents.evaluate(["karate", "IMMA-Random-v0"], ENTRANTS, budgets=4, **settings)
        killer.join()
        state = client.run(lambda: (worker.installs, worker._installed), workers=[survivor])
    assert rows_at_kill[0] < len(serial_rows)
    assert stored_rows(tmp_path) == serial_rows
    assert state == {survivor: ([1], {})}  # the graphs came once, and are gone again
