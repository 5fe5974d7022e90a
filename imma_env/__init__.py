"""Adaptive influence maximization with multiple activations. Importing registers the ids."""

import sys as _sys

from imma_env.env import IMMAEnv
from imma_env.features.graph_batch import GraphBatch, graph_batch
from imma_env.features.node_features import node_features
from imma_env.features.shortlist import shortlist_features
from imma_env.graphs import Graph, load_graph
from imma_env.masks import action_masks
from imma_env.problem.distributions import HiddenBeta, TruncatedNormal, Uniform
from imma_env.problem.instance import Instance
from imma_env.registration import register_envs as _register_envs
from imma_env.support.threads import set_num_threads
from imma_env.vector.generated import GeneratedInstances
from imma_env.vector.graph_env import GraphVectorEnv
from imma_env.vector.node_features import VectorNodeFeatures
from imma_env.vector.shortlist import VectorShortlist
from imma_env.wrappers import NodeFeatures, ResidualGraphObservation, Shortlist, residual_graph

__all__ = [
    "GeneratedInstances",
    "Graph",
    "GraphBatch",
    "GraphVectorEnv",
    "HiddenBeta",
    "IMMAEnv",
    "Instance",
    "NodeFeatures",
    "ResidualGraphObservation",
    "Shortlist",
    "TruncatedNormal",
    "Uniform",
    "VectorNodeFeatures",
    "VectorShortlist",
    "action_masks",
    "graph_batch",
    "load_graph",
    "node_features",
    "residual_graph",
    "set_num_threads",
    "shortlist_features",
]

_register_envs()

# The first release's pickles name these two modules by the paths that they had then.
_sys.modules["imma_env.instance"] = _sys.modules[Instance.__module__]
_sys.modules["imma_env.distributions"] = _sys.modules[TruncatedNormal.__module__]
