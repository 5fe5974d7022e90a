"""Readers of graph files and node tables."""

from imma_env.graphs.readers.formats import read_rows

__all__ = ["read_rows"]
