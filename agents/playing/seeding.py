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
    states = random.getstate(), legacy.get_state(), [each.get_state() for each in generators]
    random.seed(seed)
    legacy.seed(seed)
    for generator in generators:
        generator.manual_seed(seed)
    try:
        yield
    finally:
        random.setstate(states[0])
        legacy.set_state(states[1])
        for generator, state in zip(generators, states[2], strict=True):
            generator.set_state(state)
