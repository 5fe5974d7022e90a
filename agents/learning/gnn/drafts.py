"""Features from drafts: greedy plans in a few styles, and one that overspends.

They tell the network what a node is worth beside others, and what lies just past the budget.
"""

import numpy as np

from agents.planning.board import draw_boards
from agents.planning.plan import Table, clear, draft, losses, new_table, place, probe
from agents.planning.planner import STYLES
from imma_env.arrays import Array
from imma_env.compiling import kernel
from imma_env.diffusion.threshold import LinearThreshold
from imma_env.draws import new_key
from imma_env.problem.instance import Instance

_SHOWN = ("greedy", "best", "second", "long")
_OF_A_DRAFT = ("member", "margin", "active", "progress", "value")
DRAFT_FEATURES = (*(f"{x}_{name}" for x in _SHOWN for name in _OF_A_DRAFT), "votes", "regret")
_HORIZON = 25  # seed nodes; with more budget than that, a draft covers only its start
_LONG, _LONG_STYLE = 1.6, (0.5, 1.5)
_WORLDS = 4


class Drafts:
    """Attributes: `members`, the drafts' nodes, from the most valuable draft on."""

    def __init__(
        self,
        instance: Instance,
        active: Array,
        prices: Array,
        listed: Array,
        left: float,
        usual_price: float,
        rng: np.random.Generator,
    ) -> None:
        model = instance.model
        assert isinstance(model, LinearThreshold)
        boards = draw_boards(model.arcs, active, new_key(rng), 1 if model.is_certain else _WORLDS)
        self._table = table = new_table(
            model.arcs, boards, prices, min(left, _HORIZON * usual_price)
        )
        plain = [draft(table, listed, *style) for style in STYLES]
        long, long_value = draft(table._replace(budget=_LONG * table.budget), listed, *_LONG_STYLE)
        self._ranked = sorted(plain, key=lambda each: -each[1])
        self._shown = [plain[0], *self._ranked[:2], (long, long_value / _LONG)]
        self.members = np.concatenate([self._ranked[0][0], long, *(x for x, _ in self._ranked[1:])])

    def features(self, nodes: Array) -> Array:
        best = self._ranked[0][1]
        described: dict[int, Array] = {}
        for plan, value in self._shown:
            if id(plan) not in described:
                described[id(plan)] = _describe(self._table, plan, nodes, best / self._table.budget)
                described[id(plan)][:, -1] = np.clip(3 * np.log(value / best), -3, 3)
        votes, regret = np.zeros((2, len(self._table.prices)))
        for plan, value in reversed(self._ranked):
            votes[plan] += 1 / len(self._ranked)
            regret[plan] = (value / best) ** 10
        columns = [described[id(plan)] for plan, _ in self._shown]
        return np.column_stack([*columns, votes[nodes], regret[nodes]])


@kernel
def _describe(table: Table, plan: Array, nodes: Array, rate: float) -> Array:
    """A node's margin is what the plan loses without it or gains with it, for its price."""
    lost = np.full(len(table.prices), -1.0)
    lost[plan] = losses(table, plan)
    clear(table)
    for node in plan:
        place(table, node)
    gaps, inverses, _ = table.boards
    columns = np.zeros((len(nodes), len(_OF_A_DRAFT)))
    for row, node in enumerate(nodes):
        margin = lost[node] if lost[node] >= 0 else probe(table, node)[0]
        columns[row, 0] = lost[node] >= 0
        columns[row, 1] = np.log1p(margin / table.prices[node] / rate)
        for world in range(len(gaps)):
            columns[row, 2] += (gaps[world, node] <= 0) / len(gaps)
            columns[row, 3] += (1 - max(gaps[world, node], 0) * inverses[world, node]) / len(gaps)
    return columns
