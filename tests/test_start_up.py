from helpers import run_python

import agents
from imma_env.compiling import kernel

PLAY = """
import agents
from numba.core import event
with event.install_recorder("numba:compile") as compiled:
    agents.evaluate("karate", ["sampled-greedy", "pooled-greedy", "max-reach"], budgets=3)
print(len(compiled.buffer))
"""


def test_a_second_start_compiles_nothing():
    agents.evaluate(
        "karate", ["sampled-greedy", "pooled-greedy", "max-reach"], budgets=3, episodes=1
    )
    assert run_python("-c", PLAY).stdout == "0\n"


def test_kernels_run_where_no_cache_folder_is_writable(monkeypatch):
    def refuse(_):
        raise PermissionError

    monkeypatch.setattr("numba.core.caching._CacheLocator.ensure_cache_path", refuse)

    @kernel
    def double(value):
        return 2 * value

    assert (double(21), double.stats.cache_path) == (42, None)
