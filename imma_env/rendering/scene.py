"""What a render shows, as words and as a role for each node."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from imma_env.problem.history import Step
from imma_env.problem.instance import Instance
from imma_env.problem.state import State
from imma_env.support.arrays import Array


class Role(IntEnum):
    """The part that a node has played so far."""

    INACTIVE = 0
    INFLUENCED = 1
    LATEST_CASCADE = 2
    REFUSED = 3
    SEED_NODE = 4
    PENDING = 5


@dataclass
class Scene:
    """The episode in the first row of `state`, and the steps that led there."""

    instance: Instance
    state: State
    steps: list[Step]

    def text(self) -> str:
        """Return the whole of an "ansi" render."""
        return f"{self.status_line()}\n{self.last_trial_line()}\n{self._pressure_line()}"

    def roles(self) -> Array:
        """Return each node's `Role`."""
        state = self.state
        roles = np.where(state.trials[0] > 0, Role.REFUSED, Role.INACTIVE)
        roles[state.active[0] == 1] = Role.INFLUENCED
        roles[state.queue[: state.status["reward"][0]]] = Role.LATEST_CASCADE
        roles[[node for step in self.steps for node in step.seed_nodes]] = Role.SEED_NODE
        if state.waves is not None:
            roles[state.waves.pending[0] == 1] = Role.PENDING
        return roles

    def pressure_shares(self) -> Array | None:
        """Return each inactive node's pressure over its highest possible threshold, if any."""
        if self.instance.threshold is None:
            return None
        pressure = np.where(self.state.active[0], 0, self._pressure)
        return np.minimum(1, pressure / np.maximum(self.instance.threshold[:, 1], 1e-30))

    def status_line(self) -> str:
        status, instance = self.state.status[0], self.instance
        parts = [
            f"spread {status['spread']:,} of {instance.graph.num_nodes:,}",
            f"budget left {self.state.budget_left[0, 0]:.4g} of {instance.budget:g}",
            f"trials {self.state.trials.sum():,}",
        ]
        if instance.wave > 1:
            size = "" if instance.is_one_wave else f" of {instance.wave}"
            parts.append(f"pending {status['pending']}{size}")
        if status["over"]:
            parts.append("ended")
        return " | ".join(parts)

    def last_trial_line(self) -> str:
        if not self.steps:
            return "no trial yet"
        status, (node, answers) = self.state.status[0], self.steps[-1]
        line = "the wave was ended early" if node is None else self._describe_trial(node)
        if self.instance.wave > 1 and answers:
            line += f"; {status['accepted']} of {len(answers)} accepted"
            line += f", {status['reward']:,} newly active"
        return line

    def _describe_trial(self, node: int) -> str:
        status, who = self.state.status[0], self._name(node)
        if status["invalid_action"]:
            return f"{who} was masked; wasted {status['cost']:.4g}"
        if not status["cost"]:
            return f"{who} was not asked; the budget or the trials ran out"
        trial = f"trial {self.state.trials[0, node]} at cost {status['cost']:.4g}"
        if self.instance.wave > 1:
            return f"{who} got {trial}"
        if status["accepted"]:
            return f"{who} accepted {trial}; {status['reward']:,} newly active"
        return f"{who} refused {trial}"

    @property
    def _pressure(self) -> Array:
        return self.state.observed[0, 0]

    def _pressure_line(self) -> str:
        shares = self.pressure_shares()
        if shares is None:
            return ""
        if not shares.any():
            return "no inactive node is under pressure\n"
        node = int(shares.argmax())
        return (
            f"{np.count_nonzero(shares):,} inactive under pressure; most pressed is "
            f"{self._name(node)}, at {self._pressure[node]:.3g}\n"
        )

    def _name(self, node: int) -> str:
        return f"node {self.instance.graph.labels[node]!r}"  # repr escapes control characters
