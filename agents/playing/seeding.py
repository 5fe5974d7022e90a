"""The global random generators, for agents that use them."""

import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np


@contextmanager
def global_generators(seed: int) -> Iterator[None]:
    """Seed `random`, `np.random` and torch, if it is loaded, and put their states back afterwards.

    On a cluster this does not hold for `random`: Dask's own threads draw from it.
    """
    legacy: Any = np.random
    generators = []
    if torch := sys.modules.get("torch"):
        generators = [torch.default_generator, *torch.cuda.default_generators]
    python_state = random.getstate()
    numpy_state = legacy.get_state()
    torch_states = [generator.get_state() for generator in generators]
    random.seed(seed)
    legacy.seed(seed)
    for generator in generators:
        generator.manual_seed(seed)
    try:
        yield
    finally:
        random.setstate(python_state)
        legacy.set_state(numpy_state)
        for generator, state in zip(generators, torch_states, strict=True):
            generator.set_state(state)
