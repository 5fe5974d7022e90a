"""A function that scores nodes, such as a graph network, as an agent."""

from collections.abc import Callable
from typing import Any

import numpy as np

from agents.protocol import Agent, BaseAgent
from imma_env import GraphBatch
from imma_env.features.graph_batch import BatchPart, check_features, join
from imma_env.problem.observation import Observation
from imma_env.support.arrays import Array


def scoring_agent(function: Callable[[GraphBatch], Any], features: bool = False) -> Agent:
    """Make an agent that asks the legal node with the highest score, and of equals the first.

    Args:
        function: From a `GraphBatch` of one graph to an array or a tensor with a score for each
            node. The agent takes on its name, and its `trained_on`, `is_deterministic` and
            `fingerprint` if it has those.
        features: As for `graph_batch`.

    Returns:
        The agent. Its `act` raises a `ValueError` for scores of another shape, or for a NaN.
    """
    agent = ScoringAgent(function, features)
    vars(agent)["__name__"] = getattr(function, "__name__", type(function).__name__)
    for name in ("trained_on", "is_deterministic", "fingerprint"):
        if hasattr(function, name):
            setattr(agent, name, getattr(function, name))
    return agent


class ScoringAgent(BaseAgent):
    """Asks the legal node that a function of the batch scores highest."""

    def __init__(self, function: Callable[[GraphBatch], Any], features: bool = False) -> None:
        if not callable(function):
            raise ValueError(f"function must take a batch and give scores, got {function!r:.60}")
        self.function = function
        self.features = check_features(features)

    def _choose(self, observation: Observation) -> int:
        # Made anew, since advice shows an agent states that do not follow from one another.
        part = BatchPart(self.instance, self.features)
        part.update(observation)
        legal = np.flatnonzero(part.mask)
        scores = _checked(self.function(join([part])), len(part.mask))[legal]
        if np.isnan(scores).any():
            label = self.instance.graph.labels[legal[np.isnan(scores).argmax()]]
            raise ValueError(f"function gave node {label!r} the score NaN; give it a number")
        return int(legal[scores.argmax()])


def _checked(scores: Any, num_nodes: int) -> Array:
    if hasattr(scores, "detach"):  # a tensor, perhaps on a GPU or with a gradient
        scores = scores.detach().cpu().double().numpy()
    scores = np.asarray(scores)
    if scores.shape not in ((num_nodes,), (num_nodes, 1)) or scores.dtype.kind not in "biuf":
        raise ValueError(
            f"function must return a number for each of {num_nodes} nodes, got shape "
            f"{scores.shape} of {scores.dtype}"
        )
    return scores.reshape(num_nodes).astype(float)
