"""Features from drafts, which tell the network what a node is worth beside others."""

import numpy as np

from agents.planning.drafts import quick_drafts
from agents.planning.plan import Table, clear, losses, mean_probe, place
from imma_env.support.arrays import Array
from imma_env.support.compiling import kernel

_SHOWN = ("greedy", "best", "second", "third")
_OF_A_DRAFT = ("member", "margin", "stake", "active", "progress", "value")
DRAFT_FEATURES = (*(f"{x}_{name}" for x in _SHOWN for name in _OF_A_DRAFT), "votes", "regret")


class Drafts:
    """Attributes:
    best: The nodes of the most valuable draft, which the next state's drafts go on from.
    members: The nodes of all, from that one on.
    """

    def __init__(self, table: Table, listed: Array, earlier: Array) -> None:
        self._table, drafts = quick_drafts(table, listed, earlier)
        self._ranked = sorted(drafts, key=lambda draft: -draft.value)
        self._shown = [drafts[0], *self._ranked[:3]]
        self.best = self._ranked[0].nodes
        self.members = np.concatenate([draft.nodes for draft in self._ranked])

    def features(self, nodes: Array) -> Array:
        best, columns = self._ranked[0].value, []
        for plan, value in self._shown:
            columns.append(_describe(self._table, plan, nodes, best / self._table.budget))
            columns[-1][:, -1] = 4 * np.sqrt(1 - value / best)  # the root spreads out small gaps
        votes, regret = np.zeros((2, len(self._table.prices)))
        for plan, value in reversed(self._ranked):
            votes[plan] += 1 / len(self._ranked)
            regret[plan] = (value / best) ** 10
        return np.column_stack([*columns, votes[nodes], regret[nodes]])


@kernel
def _describe(table: Table, plan: Array, nodes: Array, rate: float) -> Array:
    """A node's margin is what the plan loses without it or gains with it, for its price."""
    lost = np.full(len(table.prices), -1.0)
    highest = 1.0
    for position, loss in enumerate(losses(table, plan)):
        lost[plan[position]], highest = loss, max(highest, loss)
    clear(table)
    for node in plan:
        place(table, node)
    gaps, inverses, _ = table.boards
    columns = np.zeros((len(nodes), len(_OF_A_DRAFT)))
    for row, node in enumerate(nodes):
        margin = lost[node] if lost[node] >= 0 else mean_probe(table, node)[0]
        columns[row, 0] = lost[node] >= 0
        columns[row, 1] = np.log1p(margin / table.prices[node] / rate)
        columns[row, 2] = min(margin / highest, 2)
        for world in range(len(gaps)):
            columns[row, 3] += (gaps[world, node] <= 0) / len(gaps)
            columns[row, 4] += (1 - max(gaps[world, node], 0) * inverses[world, node]) / len(gaps)
    return columns
