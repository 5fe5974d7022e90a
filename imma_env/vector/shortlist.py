"""`Shortlist` for the native vector env, equal to it to the bit."""

from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorEnv
from gymnasium.vector.utils import batch_space

from imma_env.features.shortlist import SIZE, Lister
from imma_env.problem.episodes import MaskedActionError
from imma_env.problem.observation import Observation
from imma_env.support.arrays import Array
from imma_env.vector.wrapper import FeatureWrapper


class VectorShortlist(FeatureWrapper):
    """Observe (num_envs, size, columns) float32, and act by row, as under `Shortlist`."""

    def __init__(self, env: VectorEnv, size: int = SIZE) -> None:
        super().__init__(env)
        self._shared = Lister(self._instances[0], size, self.num_envs)
        self._own: dict[int, Lister] = {}  # of the episodes that have another instance
        self._size = len(self._shared.listed)
        self._observes(self._shared.space, self._shared.names)
        self.single_action_space = spaces.Discrete(self._size)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    @property
    def nodes(self) -> Array:
        """(num_envs, size): the node in each row of the latest observation."""
        nodes = self._shared.nodes.copy()
        for row, lister in self._own.items():
            nodes[row] = lister.nodes[0]
        return nodes

    def step(self, actions: Any) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        slots = self._native.check_actions(actions, self._size)
        try:
            return super().step(self.nodes[self._rows, slots % self._size])
        except MaskedActionError as error:
            raise MaskedActionError(slots[error.row], error.reason, error.row) from None

    def action_masks(self) -> Array:
        return np.take_along_axis(super().action_masks(), self.nodes, axis=1)

    def _adopt(self, row: int) -> None:
        self._own[row] = Lister(self._instances[row], self._size)

    def _restart(self, rows: Array) -> None:
        self._shared.restart(rows)
        for row in self._own.keys() & rows.tolist():
            self._own[row].restart(self._rows[:1])

    def _features(self, rows: Array, seen: Observation) -> Array:
        if not self._own:
            return self._shared(rows, seen)
        tables = []
        for place, row in enumerate(rows.tolist()):
            one = {key: values[place : place + 1] for key, values in seen.items()}
            lister, own_row = (self._own[row], 0) if row in self._own else (self._shared, row)
            tables.append(lister(np.array([own_row]), one))
        return np.concatenate(tables)
