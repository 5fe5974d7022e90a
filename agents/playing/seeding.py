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
    python_state, numpy_state = random.getstate(), legacy.get_state()
    random.seed(seed)
    legacy.seed(seed)
    try:
        with _seeded_torch(seed):
            yield
    finally:
        random.setstate(python_state)
        legacy.set_state(numpy_state)


@contextmanager
def _seeded_torch(seed: int) -> Iterator[None]:
    torch = sys.modules.get("torch")
    if torch is None:
        yield
        return
    generators = [torch.default_generator, *torch.cuda.default_generators]
    first_seed, states = torch.initial_seed(), [each.get_state() for each in generators]
    torch.manual_seed(seed)  # which covers every device, even one that is first used later
    try:
        yield
    finally:
        torch.manual_seed(first_seed)
        for generator, state in zip(generators, states, strict=True):
            generator.set_state(state)
