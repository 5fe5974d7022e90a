import shutil

import pytest
from helpers import ROOT, run_python

import agents
from imma_env.support.compiling import kernel
from imma_env.support.kernel_cache import WITHOUT_KERNELS

WITHOUT_MACHINE_CODE = shutil.ignore_patterns("*.nb?")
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


def test_a_change_in_a_helpers_file_reaches_the_kernels_of_both_packages(tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    probe = (
        "from imma_env.support.compiling import kernel\nfrom imma_env.support.draws import draw\n"
    )
    probe += "@kernel\ndef probe(key):\n    return draw(key, 1)\n"
    for package in ("imma_env", "agents"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=WITHOUT_MACHINE_CODE)
        (tmp_path / package / "probe.py").write_text(probe)
    program = "import numpy, agents.probe as a, imma_env.probe as b\n"
    program += "print(*(x.probe(numpy.uint64(0)) for x in (a, b)))"

    def printed():
        return run_python("-B", "-c", program, cwd=tmp_path).stdout.split()

    assert printed() == [str(0xE220A8397B1DCDAF)] * 2  # SplitMix64's first output
    draws = tmp_path / "imma_env" / "support" / "draws.py"
    draws.write_text(draws.read_text().replace("0x9E3779B97F4A7C15", "0x0000000000000000"))
    assert printed() == ["0", "0"]
    assert len(list(tmp_path.rglob("probe.*.nbi"))) == 2  # the old code is gone


@pytest.fixture
def copy_with_probe(tmp_path, monkeypatch):
    """Copy the packages, add a kernel that loads late, and return a way to run programs there."""
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    for package in ("imma_env", "agents"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=WITHOUT_MACHINE_CODE)
    (tmp_path / "agents" / "constant.py").write_text("VALUE = 1\n")
    probe = "from agents.constant import VALUE\nfrom imma_env.support.compiling import kernel\n"
    (tmp_path / "agents" / "probe.py").write_text(f"{probe}@kernel\ndef probe():\n    return VALUE")
    return lambda program: run_python("-B", "-c", program, cwd=tmp_path)


PROBE = "\nfrom agents.probe import probe\nprint(probe())\n"
EDIT_AND_UNDO = """
import agents, pathlib
file = pathlib.Path("agents/constant.py")
file.write_text("VALUE = 2\\n")
import agents.constant
file.write_text("VALUE = 1\\n")
"""


def test_an_edit_after_the_first_import_neither_reads_nor_spoils_the_cache(copy_with_probe):
    programs = [EDIT_AND_UNDO + PROBE, PROBE, EDIT_AND_UNDO + PROBE]
    assert [copy_with_probe(program).stdout for program in programs] == ["2\n", "1\n", "2\n"]


def test_a_full_disk_and_a_damaged_cache_stop_nothing(copy_with_probe, tmp_path):
    full_disk = "import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))"
    finished = copy_with_probe(full_disk + PROBE)
    assert (finished.stdout, finished.stderr) == ("1\n", "")
    assert not list(tmp_path.rglob("probe.*.nbi"))
    copy_with_probe(PROBE)
    (index,) = tmp_path.rglob("probe.*.nbi")
    index.write_bytes(b"")
    finished = copy_with_probe(PROBE)
    assert (finished.stdout, finished.stderr) == ("1\n", "")
    assert index.read_bytes()


@pytest.mark.parametrize(
    "change",
    [
        "del caching.CompileResultCacheImpl",
        "del caching.CacheImpl.get_filename_base",
        "del caching.Cache._save_overload",
    ],
)
def test_a_numba_whose_cache_has_moved_gives_one_warning(copy_with_probe, change):
    start = "import warnings\nfrom numba.core import caching\nwarnings.simplefilter('always')\n"
    finished = copy_with_probe(start + change + PROBE)
    assert finished.stdout == "1\n"
    assert finished.stderr.count("cannot use the cache") == 1


TWO_TYPES = """
import numba, sys
from agents.halving import half
from imma_env.support.compiling import bound_to_types
for value in map(eval, sys.argv[1:]):
    print(bound_to_types(half, value)(value), end=" ")
print(sum(half.stats.cache_hits.values()))
"""
HALVING = "from imma_env.support.compiling import kernel\n@kernel\ndef half(x):\n    return x / 2"


@pytest.mark.parametrize("fault", ["swapped files", "a changed bit", "nonsense in the index"])
def test_code_is_loaded_only_for_the_types_that_it_was_compiled_for(
    copy_with_probe, tmp_path, fault
):
    (tmp_path / "agents" / "halving.py").write_text(HALVING)

    def printed():
        finished = run_python("-B", "-c", TWO_TYPES, 3, 0.5, cwd=tmp_path)
        assert not finished.stderr
        return finished.stdout

    assert printed() == "1.5 0.25 0\n"
    first, second = tmp_path.rglob("halving.*.nbc")
    contents = [first.read_bytes(), second.read_bytes()]
    if fault == "swapped files":  # as a failed write or two at once leave them
        contents.reverse()
    elif fault == "a changed bit":
        contents = [each[:2000] + bytes([each[2000] ^ 1]) + each[2001:] for each in contents]
    else:
        next(tmp_path.rglob("halving.*.nbi")).write_bytes(b"cno_such_module\nname\n.")
    first.write_bytes(contents[0])
    second.write_bytes(contents[1])
    assert [printed(), printed()] == ["1.5 0.25 0\n", "1.5 0.25 2\n"]


def test_the_folders_that_the_hash_leaves_out_have_no_kernel():
    files = [path for package in ("imma_env", "agents") for path in (ROOT / package).rglob("*.py")]
    left_out = [path for path in files if WITHOUT_KERNELS & set(path.relative_to(ROOT).parts)]
    assert len(left_out) > 50
    assert not [path for path in left_out if "support.compiling" in path.read_text("utf-8")]


WITHOUT_PRIVATE_NAMES = """
import numba
numba.njit(lambda: 0)()  # Numba has then taken the names for itself
del numba.core.caching.CompileResultCacheImpl
from agents.evaluation.command import main
main("--graphs karate --agents max-degree --episodes 2 --out results".split())
"""


def test_a_numba_without_its_private_names_plays_with_one_warning(tmp_path):
    finished = run_python("-c", WITHOUT_PRIVATE_NAMES, cwd=tmp_path)
    assert finished.returncode == 0, finished.stderr
    assert finished.stderr.count("IMMA cannot use the cache") == 1
