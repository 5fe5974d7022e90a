"""`Shortlist` for the native vector env, equal to it to the bit."""

from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorEnv
from gymnasium.vector.utils import batch_space

from imma_env.features.columns import FIRST_ROW
from imma_env.features.shortlist import SIZE, ShortlistExtractor
from imma_env.problem.episodes import MaskedActionError
from imma_env.problem.instance import Instance
from imma_env.problem.observation import Observation
from imma_env.support.arrays import Array
from imma_env.vector.wrapper import FeatureWrapper


class VectorShortlist(FeatureWrapper):
    """Observe (num_envs, size, columns) float32, and act by row, as under `Shortlist`.

    Args:
        env: What `gym.make_vec` gives for an IMMA id.
        size: The most nodes to list.

    Raises:
        TypeError: If it is another kind of vector env, or its observation has been changed.
    """

    def __init__(self, env: VectorEnv, size: int = SIZE) -> None:
        super().__init__(env)
        self._shared = ShortlistExtractor(self._instances[0], size, self.num_envs)
        self._own: dict[int, ShortlistExtractor] = {}  # by row, where instances vary
        self._size = len(self._shared.first_nodes)
        self._set_table_space(self._shared.space, self._shared.names)
        self.single_action_space = spaces.Discrete(self._size)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    @property
    def nodes(self) -> Array:
        """(num_envs, size): the node in each row of the latest observation."""
        return self._current_nodes().copy()

    def step(self, actions: Any) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        """Ask, in each episode, the node of the row that its action names."""
        slots = self._native.check_actions(actions, self._size)
        slots %= self._size  # an episode that is about to restart may have been given any integer
        try:
            return super().step(self._current_nodes()[self._all_rows, slots])
        except MaskedActionError as error:
            raise MaskedActionError(slots[error.row], error.reason, error.row) from None

    def action_masks(self) -> Array:
        """Return (num_envs, size) bool, true for the rows whose node may be asked."""
        return np.take_along_axis(super().action_masks(), self._current_nodes(), axis=1)

    def _current_nodes(self) -> Array:
        if not self._own:
            return self._shared.nodes
        nodes = self._shared.nodes.copy()
        for row, extractor in self._own.items():
            nodes[row] = extractor.nodes[0]
        return nodes

    def _set_instance(self, row: int, instance: Instance) -> None:
        self._own[row] = ShortlistExtractor(instance, self._size)

    def _restart(self, rows: Array) -> None:
        self._shared.restart(rows)
        for row in self._own.keys() & rows.tolist():
            self._own[row].restart(FIRST_ROW)

    def _tables(self, rows: Array, batch: Observation) -> Array:
        if not self._own:
            return self._shared.tables(rows, batch)
        tables = []
        for index, row in enumerate(rows.tolist()):
            one = {key: values[index : index + 1] for key, values in batch.items()}
            if row in self._own:
                tables.append(self._own[row].tables(FIRST_ROW, one))
            else:
                tables.append(self._shared.tables(np.array([row]), one))
        return np.concatenate(tables)
