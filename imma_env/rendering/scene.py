"""What a render shows, as words and as a role for each node."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from imma_env.problem.instance import Instance
from imma_env.problem.step import Campaigns
from imma_env.support.arrays import Array


class Role(IntEnum):
    INACTIVE = 0
    INFLUENCED = 1
    LATEST_CASCADE = 2
    REFUSED = 3
    SEED_NODE = 4


@dataclass
class Scene:
    instance: Instance
    state: Campaigns
    asked: list[tuple[int, bool]]

    def roles(self) -> Array:
        state = self.state
        roles = np.where(state.trials[0] > 0, Role.REFUSED, Role.INACTIVE)
        roles[state.active[0] == 1] = Role.INFLUENCED
        roles[state.queue[: state.ledger["reward"][0]]] = Role.LATEST_CASCADE
        roles[[node for node, accepted in self.asked if accepted]] = Role.SEED_NODE
        return roles

    def pressed_shares(self) -> Array | None:
        """Each inactive node's pressure over its highest possible threshold, if there is one."""
        if self.instance.threshold is None:
            return None
        pressure = self.state.observed[0, 0] * (self.state.active[0] == 0)
        return np.minimum(1, pressure / np.maximum(self.instance.threshold[:, 1], 1e-30))

    def pressure_line(self) -> str:
        if (shares := self.pressed_shares()) is None:
            return ""
        if not shares.any():
            return "no inactive node is under pressure\n"
        node = int(shares.argmax())
        return (
            f"{np.count_nonzero(shares):,} inactive under pressure; most pressed is node "
            f"{self.instance.graph.labels[node]!r}, at {self.state.observed[0, 0, node]:.3g}\n"
        )

    def status(self) -> str:
        ledger, instance = self.state.ledger[0], self.instance
        return (
            f"spread {ledger['spread']:,} of {instance.graph.num_nodes:,} | "
            f"budget left {self.state.left[0, 0]:.4g} of {instance.budget:g} | "
            f"trials {self.state.trials.sum():,}{' | ended' if ledger['over'] else ''}"
        )

    def last_trial(self) -> str:
        if not self.asked:
            return "no trial yet"
        ledger, (node, _) = self.state.ledger[0], self.asked[-1]
        who = f"node {self.instance.graph.labels[node]!r}"  # repr escapes control characters
        if ledger["invalid_action"]:
            return f"{who} was masked; wasted {ledger['cost']:.4g}"
        if not ledger["cost"]:
            return f"{who} was not asked; the budget or the trials ran out"
        trial = f"trial {self.state.trials[0, node]} at cost {ledger['cost']:.4g}"
        if ledger["accepted"]:
            return f"{who} accepted {trial}; {ledger['reward']:,} newly active"
        return f"{who} refused {trial}"
