"""States as a graph network takes them: several graphs, joined into one with no arcs between."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from imma_env.diffusion.threshold import LinearThreshold
from imma_env.features.columns import FIRST_ROW, clipped_log
from imma_env.features.node_features import NodeFeatureExtractor, feature_names
from imma_env.features.pressure import write_gaps
from imma_env.problem.instance import Instance, check_instance
from imma_env.problem.observation import Observation, checked_observation
from imma_env.support.arrays import Array
from imma_env.support.checks import true_or_false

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
LEGAL, ACTIVE, PENDING, BETA, LOG_COST, LOG_BUDGET, PRESSURE, GAP = range(len(BARE_STATE))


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

    @property
    def num_graphs(self) -> int:
        """The number of graphs."""
        return len(self.ptr) - 1

    def split(self) -> list["GraphBatch"]:
        """Return a batch for each graph, in arrays of its own, as a replay buffer wants them."""
        first_arcs = np.searchsorted(self.edge_index[0], self.ptr).tolist()
        ends = zip(pairwise(self.ptr.tolist()), pairwise(first_arcs), strict=True)
        return [
            _of_one_graph(
                self.x[first:end].copy(),
                self.edge_index[:, first_arc:end_arc] - first,
                self.edge_weight[first_arc:end_arc].copy(),
                self.mask[first:end].copy(),
            )
            for (first, end), (first_arc, end_arc) in ends
        ]

    @staticmethod
    def join(parts: Iterable["GraphBatch"]) -> "GraphBatch":
        """Return one batch with the graphs of these, in their order.

        Raises:
            ValueError: If there are none, or their columns differ.
        """
        parts = list(parts)
        if not parts or not all(isinstance(part, GraphBatch) for part in parts):
            raise ValueError(f"parts must be one or more GraphBatches, got {parts!r:.60}")
        if len({part.x.shape[1] for part in parts}) > 1:
            raise ValueError("parts differ in their columns; give all the same features")
        firsts = np.cumsum([0, *(len(part.x) for part in parts)])
        edge_index = np.concatenate([part.edge_index for part in parts], axis=1)
        edge_index += firsts[:-1].repeat([len(part.edge_weight) for part in parts])
        ptr = np.concatenate([part.ptr for part in parts])
        ptr += firsts[:-1].repeat([len(part.ptr) for part in parts])
        ptr = np.unique(ptr)  # where one part ends, the next begins
        return GraphBatch(
            x=np.concatenate([part.x for part in parts]),
            edge_index=edge_index,
            edge_weight=np.concatenate([part.edge_weight for part in parts]),
            batch=np.arange(len(ptr) - 1).repeat(np.diff(ptr)),
            ptr=ptr,
            mask=np.concatenate([part.mask for part in parts]),
        )

    def argmax(self, scores: Any) -> Array:
        """Return each graph's legal node with the highest score, and of equals the first.

        Args:
            scores: An array or a tensor, with a number for each row.

        Returns:
            (graphs,) int64, each node's number within its own graph, as `step` takes them.

        Raises:
            ValueError: For scores of another shape, or a NaN for a legal node.
        """
        rows = np.flatnonzero(self.mask)
        values, graphs = _checked_scores(scores, len(self.mask))[rows], self.batch[rows]
        if np.isnan(values).any():
            row = rows[np.isnan(values).argmax()]
            node = f"node number {row - self.ptr[self.batch[row]]} of graph {self.batch[row]}"
            raise ValueError(f"{node} has the score NaN; give it a number")
        highest = np.maximum.reduceat(values, np.searchsorted(rows, self.ptr[:-1]))
        best = rows[values == highest[graphs]]
        return best[np.searchsorted(best, self.ptr[:-1])] - self.ptr[:-1]


def _of_one_graph(x: Array, edge_index: Array, edge_weight: Array, mask: Array) -> GraphBatch:
    batch, ptr = np.zeros(len(x), np.int64), np.array([0, len(x)], np.int64)
    return GraphBatch(x, edge_index, edge_weight, batch, ptr, mask)


def _checked_scores(scores: Any, num_rows: int) -> Array:
    if hasattr(scores, "detach"):  # a tensor, perhaps on a GPU or with a gradient
        scores = scores.detach().cpu().double().numpy()
    scores = np.asarray(scores)
    if scores.shape not in ((num_rows,), (num_rows, 1)) or scores.dtype.kind not in "biuf":
        raise ValueError(
            f"scores must have a number for each of {num_rows} nodes, got shape {scores.shape} "
            f"of {scores.dtype}"
        )
    return scores.reshape(num_rows).astype(float)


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
    return batch_of(instance, observation, true_or_false("features", features))


def column_names(instance: Instance, features: bool) -> tuple[str, ...]:
    return feature_names(instance) if features else BARE_STATE


def batch_of(instance: Instance, observation: Observation, features: bool) -> GraphBatch:
    """Do as `graph_batch`, for an observation that is known to be sound."""
    graph, active = instance.graph, observation["active"]
    kept = np.flatnonzero((active[graph.sources] | active[graph.targets]) == 0)
    legal = observation["action_mask"].astype(bool)
    return _of_one_graph(
        NodeFeatureExtractor(instance).table(observation)
        if features
        else _bare(instance, observation),
        np.array([graph.sources[kept], graph.targets[kept]], np.int64),
        graph.probabilities[kept].astype(np.float32),
        legal if legal.any() else ~legal,
    )


def _bare(instance: Instance, observation: Observation) -> Array:
    active, mean_cost = observation["active"], np.float64(instance.mean_cost)
    x = np.zeros((len(active), len(BARE_STATE)), np.float32)
    x[:, LEGAL] = observation["action_mask"]
    x[:, ACTIVE] = active
    x[:, PENDING] = observation.get("pending", 0)
    x[:, BETA] = observation["beta"]
    x[:, LOG_COST] = clipped_log(observation["next_cost"] / mean_cost)
    x[:, LOG_BUDGET] = np.log1p(float(observation["budget"][0]) / mean_cost)
    if isinstance(instance.model, LinearThreshold):
        columns = np.empty((1, 2, len(active)), np.float32)
        pressure = observation["pressure"]
        write_gaps(instance.model.arcs, active[None], pressure[None], columns, FIRST_ROW)
        x[:, PRESSURE], x[:, GAP] = columns[0]
    return x
