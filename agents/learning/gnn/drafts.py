"""Features from drafts, which tell the network what a node is worth beside others."""

import numpy as np

from agents.planning.drafts import quick_drafts
from agents.planning.plan import (
    PlanningProblem,
    clear_worlds,
    leave_one_out_losses,
    play_yes,
    try_yes,
)
from imma_env.support.arrays import Array
from imma_env.support.compiling import kernel

_SHOWN_DRAFTS = ("greedy", "best", "second", "third")
_OF_A_DRAFT = ("member", "margin", "stake", "active", "progress", "value")
_MEMBER, _MARGIN, _STAKE, _ACTIVE, _PROGRESS, _VALUE = range(len(_OF_A_DRAFT))
DRAFT_FEATURES = (
    *(f"{draft}_{name}" for draft in _SHOWN_DRAFTS for name in _OF_A_DRAFT),
    "votes",  # the share of all drafts that hold the node
    "regret",  # how near the best draft that holds it comes to the best of all
)


class Drafts:
    """The drafts of one state.

    Attributes:
        best: The nodes of the most valuable draft, which the next state's drafts go on from.
        members: The nodes of all drafts, from that one on.
    """

    def __init__(self, problem: PlanningProblem, candidates: Array, earlier: Array) -> None:
        self._problem, drafts = quick_drafts(problem, candidates, earlier)
        self._ranked = sorted(drafts, key=lambda draft: -draft.value)
        self._shown = [drafts[0], *self._ranked[:3]]
        self.best = self._ranked[0].nodes
        self.members = np.concatenate([draft.nodes for draft in self._ranked])

    def features(self, nodes: Array) -> Array:
        """Return (nodes, `DRAFT_FEATURES`)."""
        problem, best_value = self._problem, self._ranked[0].value
        blocks = []
        for draft in self._shown:
            losses = leave_one_out_losses(problem, draft.nodes)
            block = _describe(problem, draft.nodes, losses, nodes, best_value / problem.budget)
            block[:, _VALUE] = 4 * np.sqrt(1 - draft.value / best_value)  # it widens small gaps
            blocks.append(block)
        votes, regret = np.zeros((2, len(problem.prices)))
        for draft in reversed(self._ranked):
            votes[draft.nodes] += 1 / len(self._ranked)
            regret[draft.nodes] = (draft.value / best_value) ** 10
        return np.column_stack([*blocks, votes[nodes], regret[nodes]])


@kernel
def _describe(
    problem: PlanningProblem, plan: Array, losses: Array, nodes: Array, gain_per_budget: float
) -> Array:
    """A node's margin is what the plan loses without it or gains with it, for its price."""
    loss_by_node = np.full(len(problem.prices), -1.0)
    highest_loss = 1.0
    clear_worlds(problem)
    for position, node in enumerate(plan):
        loss_by_node[node] = losses[position]
        highest_loss = max(highest_loss, losses[position])
        play_yes(problem, node)
    gaps, inverse_thresholds, _ = problem.worlds
    columns = np.zeros((len(nodes), len(_OF_A_DRAFT)))
    for row, node in enumerate(nodes):
        is_member = loss_by_node[node] >= 0
        margin = loss_by_node[node] if is_member else try_yes(problem, node)[0]
        columns[row, _MEMBER] = is_member
        columns[row, _MARGIN] = np.log1p(margin / problem.prices[node] / gain_per_budget)
        columns[row, _STAKE] = min(margin / highest_loss, 2)
        for world in range(len(gaps)):
            if gaps[world, node] <= 0:
                columns[row, _ACTIVE] += 1 / len(gaps)
            progress = 1 - max(gaps[world, node], 0) * inverse_thresholds[world, node]
            columns[row, _PROGRESS] += progress / len(gaps)
    return columns
