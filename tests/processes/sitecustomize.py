"""Runs in each process that a test starts, which the garbage collector would slow by a tenth."""

import gc

gc.set_threshold(50_000)
