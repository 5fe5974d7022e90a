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
    # `torch.manual_seed` covers even a device that is first used later, but is slow.
    is_cpu_only = hasattr(torch, "accelerator") and not torch.accelerator.is_available()
    seed_all = torch.default_generator.manual_seed if is_cpu_only else torch.manual_seed
    generators = [torch.default_generator, *torch.cuda.default_generators]
    first_seed, states = torch.initial_seed(), [each.get_state() for each in generators]
    seed_all(seed)
    try:
        yield
    finally:
        seed_all(first_seed)
        for generator, state in zip(generators, states, strict=True):
            generator.set_state(state)
