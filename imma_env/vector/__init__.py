"""The native vector env and its wrappers. Saved specs name `make_vector_env` by this path."""

from imma_env.vector.native import IMMAVectorEnv, make_vector_env

__all__ = ["IMMAVectorEnv", "make_vector_env"]
