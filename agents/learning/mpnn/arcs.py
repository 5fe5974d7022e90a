"""Weighted sums over a batch's arcs, in either direction.

`index_add` would do in a line, and take about seven times as long on a CPU. `embedding_bag` is a
quick product with a sparse matrix, and its gradient is the same product along the reversed arcs.
"""

from typing import Any, NamedTuple

import torch
from torch import Tensor, nn


class Neighbours(NamedTuple):
    """Each node's neighbours in one direction.

    Attributes:
        firsts: (nodes,), where each node's begin in the other two.
        rows, weights: (arcs,) each.
    """

    firsts: Tensor
    rows: Tensor
    weights: Tensor

    def sum(self, values: Tensor) -> Tensor:
        return nn.functional.embedding_bag(
            self.rows, values.detach(), self.firsts, mode="sum", per_sample_weights=self.weights
        )


class Arcs(NamedTuple):
    """The same arcs, grouped by each of their ends."""

    ahead: Neighbours
    behind: Neighbours

    def sum(self, values: Tensor) -> Tensor:
        """Give each node the weighted sum of the values of those ahead of it."""
        return _Sum.apply(values, self)

    def reversed(self) -> "Arcs":
        return Arcs(self.behind, self.ahead)

    def to_the_power(self, exponent: int) -> "Arcs":
        return Arcs(*(side._replace(weights=side.weights**exponent) for side in self))


def arcs_of(edge_index: Tensor, weights: Tensor, num_nodes: int) -> Arcs:
    """Take arcs that are sorted by their start, as a batch has them."""
    sources, targets = edge_index
    order = targets.int().argsort(stable=True)
    ahead = Neighbours(_firsts(sources, num_nodes), targets, weights)
    behind = Neighbours(
        _firsts(targets, num_nodes), sources.index_select(0, order), weights.index_select(0, order)
    )
    return Arcs(ahead, behind)


def _firsts(ends: Tensor, num_nodes: int) -> Tensor:
    counts = ends.bincount(minlength=num_nodes)
    return counts.cumsum(0) - counts


class _Sum(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, values: Tensor, arcs: Arcs) -> Tensor:
        context.behind = arcs.behind
        return arcs.ahead.sum(values.contiguous())

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None]:
        return context.behind.sum(gradient.contiguous()), None
