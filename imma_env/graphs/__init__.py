"""The graph type, readers, generators and data sets."""

from imma_env.graphs.graph import Graph
from imma_env.graphs.load import load_graph

__all__ = ["Graph", "load_graph"]
