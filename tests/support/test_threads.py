import multiprocessing
import pickle
import threading
import time

import gymnasium as gym
import numpy as np
import pytest
from helpers import play, run_python, threshold_env

import agents
import imma_env
from agents.advice import waves
from agents.reference.heuristics import Random
from imma_env import IMMAEnv, VectorNodeFeatures, VectorShortlist
from imma_env.support import threads
from imma_env.support.compiling import inner_kernel
from imma_env.support.threads import in_threads, threads_for, using_threads


@pytest.fixture
def same_for_any_number(monkeypatch):
    """Run something on 1, 2 and 5 threads, with even small work shared among them."""
    monkeypatch.setattr(threads, "_LEAST_WORK", 1)
    pool, submitted = threads._pool, []
    monkeypatch.setattr(threads, "_pool", lambda *key: submitted.append(1) or pool(*key))

    def check(run):
        results = []
        for count in (1, 2, 5):
            with using_threads(count):
                results.append(run())
            assert bool(submitted) == (count > 1)
        np.testing.assert_equal(results[1], results[0])
        np.testing.assert_equal(results[2], results[0])

    return check


def tables_of(envs, steps=30):
    rng, tables = np.random.default_rng(0), [envs.reset(seed=0)[0]]
    for _ in range(steps):
        tables.append(envs.step(rng.integers(20, size=envs.num_envs))[0])
    return np.array(tables).view(np.uint32)


@pytest.mark.parametrize("wrap", [VectorNodeFeatures, VectorShortlist])
@pytest.mark.parametrize("env_id", ["IMMA-v0", "IMMA-Majority-v0", "IMMA-Threshold-v0"])
def test_features_are_the_same_to_the_bit(same_for_any_number, wrap, env_id):
    same_for_any_number(lambda: tables_of(wrap(gym.make_vec(env_id, 43, budget=8))))


@pytest.mark.parametrize("env_id", ["IMMA-v0", "IMMA-Threshold-v0"])
@pytest.mark.parametrize(
    "name", ["sampled-greedy", "pooled-greedy", "mc-greedy", "nonadaptive-sampled-greedy"]
)
def test_agents_choose_the_same(same_for_any_number, name, env_id):
    same_for_any_number(lambda: play(gym.make(env_id, budget=6), agents.make(name), 0)[0])


def test_certified_choices_are_the_same(same_for_any_number):
    env = IMMAEnv(budget=6)
    same_for_any_number(lambda: play(env, agents.make("certified-greedy", epsilon=0.15), 0)[0])


def test_a_pool_holds_the_same_sets(same_for_any_number):
    def stored_sets():
        agent = agents.make("pooled-greedy")
        agent.reset(IMMAEnv().instance)
        return list(agent.pool.batches[0])

    same_for_any_number(stored_sets)


def test_spreads_are_the_same(same_for_any_number):
    instance = IMMAEnv().instance
    same_for_any_number(lambda: tuple(agents.expected_spread(instance, [1, 2], simulations=999)))


@pytest.mark.parametrize(
    "env", [IMMAEnv("karate", budget=6), threshold_env("karate", 0.5, budget=6)]
)
def test_forecasts_are_the_same(same_for_any_number, monkeypatch, env):
    monkeypatch.setattr(waves, "_MANY_NODES", 0)
    same_for_any_number(
        lambda: agents.advise(env.instance, wave=2, simulations=20).forecast.spreads
    )


def test_small_work_stays_on_one_thread():
    with using_threads(8):
        assert (threads_for(1000), threads_for(1e9)) == (1, 8)
        assert in_threads(threads_for, [1e9] * 4, 4) == [1] * 4


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_threads_survive_a_fork_and_a_pickle():
    envs, context = (
        VectorShortlist(gym.make_vec("IMMA-Majority-v0", 128)),
        multiprocessing.get_context("fork"),
    )
    with using_threads(2):
        expected = tables_of(envs, 3)
        copy, answers = pickle.loads(pickle.dumps(envs)), context.SimpleQueue()
        child = context.Process(
            target=lambda: answers.put(np.array_equal(tables_of(copy, 3), expected)), daemon=True
        )
        child.start()
        child.join(60)
    assert child.exitcode == 0
    assert answers.get()


def test_ctrl_c_stops_every_thread_before_it_is_raised():
    begun, ended = [], []

    def work(part):
        begun.append(part)
        if part == 4:
            raise KeyboardInterrupt
        time.sleep(0.01)
        ended.append(part)

    with pytest.raises(KeyboardInterrupt):
        in_threads(work, range(1000), 3)
    assert len(ended) + 1 == len(begun) < 1000
    assert in_threads(abs, [-1, -2, -3], 3) == [1, 2, 3]


def test_an_error_in_another_thread_is_raised():
    barrier = threading.Barrier(2)

    def work(_):
        barrier.wait(10)
        return 1 / (threading.current_thread() is threading.main_thread())

    with pytest.raises(ZeroDivisionError):
        in_threads(work, range(2), 2)


def test_a_leaderboard_keeps_one_thread_a_job(monkeypatch):
    seen = []
    monkeypatch.setattr(Random, "_choose", lambda *_: seen.append(threads_for(1e9)))
    with using_threads(4):
        agents.evaluate("karate", "random", episodes=1)
        agents.evaluate("karate", "random", episodes=1, threads=2)
    assert seen == [1, 2]


@pytest.mark.parametrize("count", [0, 1.5, "2", None, 10**6])
def test_a_faulty_number_of_threads_is_named(count):
    with pytest.raises(ValueError, match=r"^threads.*(must be|limit)"):
        imma_env.set_num_threads(count)


def test_an_inner_kernel_that_python_calls_runs_its_source():
    assert inner_kernel(lambda number: number + 1)(2) == 3


OUTLIVES_MAIN = """
import threading
from imma_env.support.threads import in_threads
def late():
    threading.main_thread().join()
    print(in_threads(abs, [-1, -2, -3], 2))
threading.Thread(target=late).start()
"""


def test_a_thread_that_outlives_the_main_one_still_gets_its_results():
    finished = run_python("-c", OUTLIVES_MAIN)
    assert (finished.stdout, finished.stderr) == ("[1, 2, 3]\n", "")


def test_overlapping_settings_keep_to_their_threads_and_leave_the_processs_own(monkeypatch):
    monkeypatch.setattr(threads, "_num_threads", 5)
    has_entered, may_leave, seen = threading.Event(), threading.Event(), []

    def other():
        with using_threads(3):
            has_entered.set()
            may_leave.wait()
            seen.append(threads_for(1e12))

    thread = threading.Thread(target=other)
    with using_threads(1):
        thread.start()
        has_entered.wait()
        seen.append(threads_for(1e12))
    may_leave.set()
    thread.join()
    assert [*seen, threads_for(1e12)] == [1, 3, 5]
