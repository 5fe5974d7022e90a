"""States as a graph network takes them: several graphs, joined into one with no arcs between."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from imma_env.diffusion.threshold import LinearThreshold
from imma_env.features.columns import FIRST_ROW, clipped_log
from imma_env.features.node_features import NodeFeatureExtractor, feature_names
from imma_env.features.pressure import write_gaps
from imma_env.problem.instance import Instance, check_instance
from imma_env.problem.observation import Observation, checked_observation
from imma_env.support.arrays import Array

BARE_STATE = (
    "legal",
    "active",
    "pending",
    "beta",
    "log_cost",
    "log_budget",
    "pressure",
    "threshold_gap",
)
_LEGAL, _ACTIVE, _PENDING, _BETA, _LOG_COST, _LOG_BUDGET, _PRESSURE, _GAP = range(len(BARE_STATE))


class GraphBatch(NamedTuple):
    """The states of one or more episodes, with the names and types of PyTorch Geometric.

    Every node keeps its row, and node u of graph i has row `ptr[i] + u`. The arrays are the
    receiver's own, so it may store or change them.

    Attributes:
        x: (nodes, columns) float32. `GraphVectorEnv` says what the columns are.
        edge_index: (2, arcs) int64, the rows at which each arc among inactive nodes starts and
            ends. The message runs from the first to the second. Arcs are sorted by their start.
        edge_weight: (arcs,) float32, each arc's probability or weight.
        batch: (nodes,) int64, the graph of each row.
        ptr: (graphs + 1,) int64, each graph's first row, and then the number of rows.
        mask: (nodes,) bool, true for legal actions, and for all of an episode that has none.
    """

    x: Array
    edge_index: Array
    edge_weight: Array
    batch: Array
    ptr: Array
    mask: Array


def graph_batch(instance: Instance, observation: Observation, features: bool = False) -> GraphBatch:
    """Return one episode's state as a batch of one graph, as `GraphVectorEnv` would show it.

    Args:
        instance: The episode's instance.
        observation: The env's own observation, from below any wrapper.
        features: Whether `x` has the columns of `NodeFeatures`, and not the bare state.

    Returns:
        The batch.

    Raises:
        ValueError: If the observation is not of this instance.
    """
    observation = checked_observation(check_instance(instance), observation)
    part = BatchPart(instance, check_features(features))
    part.update(observation)
    return join([part])


def check_features(features: object) -> bool:
    if not isinstance(features, bool | np.bool_):
        raise ValueError(f"features must be True or False, got {features!r:.60}")
    return bool(features)


def column_names(instance: Instance, features: bool) -> tuple[str, ...]:
    return feature_names(instance) if features else BARE_STATE


class BatchPart:
    """One episode's share of a batch. It works the arcs out anew only when a node turns active."""

    x: Array
    mask: Array

    def __init__(self, instance: Instance, features: bool) -> None:
        graph = instance.graph
        self._instance = instance
        self._extractor = NodeFeatureExtractor(instance) if features else None
        self._mean_cost = float(instance.cost[:, 0].mean())
        self._spread = -1
        self._of_thresholds = np.zeros((1, 2, graph.num_nodes), np.float32)
        self.edge_index = np.array([graph.sources, graph.targets], np.int64)
        self.edge_weight = graph.probabilities.astype(np.float32)

    def update(self, observation: Observation) -> None:
        """Take the episode's next observation."""
        spread = int(np.count_nonzero(observation["active"]))
        if spread != self._spread:
            self._spread = spread
            self._follow_spread(observation)
        legal = observation["action_mask"].view(bool)
        self.mask = legal if legal.any() else ~legal
        self.x = self._extractor.table(observation) if self._extractor else self._bare(observation)

    def _follow_spread(self, observation: Observation) -> None:
        active, model = observation["active"], self._instance.model
        if self._spread:
            sources, targets = self.edge_index
            kept = np.flatnonzero((active[sources] | active[targets]) == 0)
            self.edge_index = self.edge_index.take(kept, axis=1)
            self.edge_weight = self.edge_weight[kept]
        if isinstance(model, LinearThreshold):
            pressure = observation["pressure"]
            write_gaps(model.arcs, active[None], pressure[None], self._of_thresholds, FIRST_ROW)

    def _bare(self, observation: Observation) -> Array:
        x = np.empty((len(self.mask), len(BARE_STATE)), np.float32)
        x[:, _LEGAL] = observation["action_mask"]
        x[:, _ACTIVE] = observation["active"]
        x[:, _PENDING] = observation.get("pending", 0)
        x[:, _BETA] = observation["beta"]
        x[:, _LOG_COST] = clipped_log(observation["next_cost"] / np.float64(self._mean_cost))
        x[:, _LOG_BUDGET] = np.log1p(float(observation["budget"][0]) / self._mean_cost)
        x[:, _PRESSURE], x[:, _GAP] = self._of_thresholds[0]
        return x


def join(parts: Sequence[BatchPart]) -> GraphBatch:
    sizes = [len(part.mask) for part in parts]
    ptr = np.cumsum([0, *sizes], dtype=np.int64)
    edge_weight = np.concatenate([part.edge_weight for part in parts])
    edge_index = np.empty((2, len(edge_weight)), np.int64)
    end = 0
    for part, first_row in zip(parts, ptr, strict=False):
        start, end = end, end + len(part.edge_weight)
        np.add(part.edge_index, first_row, out=edge_index[:, start:end])
    return GraphBatch(
        x=np.concatenate([part.x for part in parts]),
        edge_index=edge_index,
        edge_weight=edge_weight,
        batch=np.arange(len(parts), dtype=np.int64).repeat(sizes),
        ptr=ptr,
        mask=np.concatenate([part.mask for part in parts]),
    )
