"""Reference agents for IMMA, and the leaderboard that compares them."""

import lazy_loader

# At once, since that registers the env ids and notes which sources the kernels are compiled from.
from agents.sampling.gains import expected_gains as expected_gains

# The names in __init__.pyi are imported on first use, so that an agent loads no reporting code.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
