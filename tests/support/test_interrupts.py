import os
import signal
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from helpers import ROOT, run_python
from numba.core import event

from imma_env.support.compiling import kernel

pytestmark = pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs timed signals")


def test_an_interrupt_is_a_keyboard_interrupt_in_every_agent_and_wrapper():
    script = Path(__file__).with_name("interrupted.py")
    finished = run_python(script, 50, env=os.environ | {"PYTHONPATH": str(ROOT / "tests")})
    assert finished.returncode == 0, finished.stderr
    assert int(finished.stdout) > 0.95 * 19 * 50  # Python drops one that comes in a finalizer


class Pair(NamedTuple):
    first: int
    second: int


@pytest.mark.parametrize(
    "function", [lambda: Pair(1, 2), lambda: (np.zeros(1), 1), lambda: ((1, Pair(1, 2)), 3)]
)
def test_a_kernel_that_an_interrupt_would_break_is_refused(function):
    compiled = kernel(function)
    for _ in range(2):
        with pytest.raises(TypeError, match="Ctrl-C would break"):
            compiled()


@pytest.fixture
def ctrl_c():
    """A shell starts a background job with the signal ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_an_interrupt_waits_for_the_compiler_and_leaves_a_kernel_that_works(
    ctrl_c, tmp_path, monkeypatch
):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))  # or a second run compiles nothing
    reached_the_end = []

    class Interrupter(event.Listener):
        def on_start(self, _):
            signal.raise_signal(signal.SIGINT)

        def on_end(self, _):
            reached_the_end.append(True)

    double = kernel(lambda value: 2 * value)
    with event.install_listener("numba:compile", Interrupter()), pytest.raises(KeyboardInterrupt):
        double(21)
    assert reached_the_end
    assert len(double.signatures) == 1
    assert double(21) == 42
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
