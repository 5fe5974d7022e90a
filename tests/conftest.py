import compileall
import gc
import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).parent.parent

os.environ |= {"IMMA_OFFLINE": "1", "MPLBACKEND": "Agg", "OMP_NUM_THREADS": "1"}
_cache = tempfile.TemporaryDirectory()
os.environ.setdefault("MPLCONFIGDIR", str(ROOT / ".matplotlib_cache"))
os.environ["XDG_CACHE_HOME"] = _cache.name
_paths = [str(ROOT / "tests" / "processes"), os.environ.get("PYTHONPATH")]
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, _paths))

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_sessionstart():
    """Tests start many processes, and each would parse the sources if no bytecode were written."""
    if "PYTEST_XDIST_WORKER" not in os.environ:
        for package in ("imma_env", "agents"):
            compileall.compile_dir(ROOT / package, quiet=2)


def pytest_collection_finish():
    """Spare the garbage collector its many passes over all that has been imported."""
    # Not gc.freeze(): Hypothesis then finds no referrer of its own generator, and warns.
    gc.set_threshold(50_000)


def pytest_unconfigure():
    _cache.cleanup()


@pytest.fixture(scope="session")
def shared():
    """Find a file among the data and reference figures, which are not ours to ship."""
    folder = Path(os.environ.get("IMMA_SHARED_DIR", ROOT.parent / "shared")).resolve()

    def find(name):
        if not (folder / name).exists():
            if os.environ.get("IMMA_REQUIRE_SHARED"):
                pytest.fail(f"{folder / name} is missing")
            pytest.skip(f"needs {name} in the folder that IMMA_SHARED_DIR names")
        return folder / name

    return find


@pytest.fixture
def paper_data(shared, monkeypatch):
    monkeypatch.setenv("IMMA_DATA_DIR", str(shared("data/paper")))


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def publisher(tmp_path, monkeypatch):
    import publishing

    yield from publishing.serve(tmp_path, monkeypatch)


@pytest.fixture
def no_plots(monkeypatch):
    """For a test that looks at no picture, since each takes a good part of a second to draw."""
    monkeypatch.setattr("agents.evaluation.report.page.draw_plots", lambda *_: {})


@pytest.fixture
def scratch_folder(tmp_path, monkeypatch, no_plots):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_curve(monkeypatch):
    monkeypatch.setattr("agents.learning.training.draw_curve", lambda *_: None)


@pytest.fixture
def less_wave_search(monkeypatch):
    """On a tiny graph `wave-search` must find as much with a tenth of its work."""
    monkeypatch.setattr("agents.planning.wave_planner._EPISODE_WORK", 2e7)
