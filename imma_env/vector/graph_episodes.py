"""Episodes in progress on many graphs, and the calls of the kernels that change and show them."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from imma_env.features.graph_batch import BARE_STATE, GraphBatch
from imma_env.problem.episodes import key_at_a_state, observed_views
from imma_env.problem.instance import Instance
from imma_env.problem.observation import Observation
from imma_env.problem.start import StartState
from imma_env.problem.state import State, new_state, rules_of
from imma_env.problem.step import resume
from imma_env.support.arrays import Array
from imma_env.support.compiling import bound_to_types
from imma_env.support.draws import Key
from imma_env.support.unpickling import OwnsItsArrays
from imma_env.vector import graph_kernels
from imma_env.vector.graph_kernels import RECORD, Episode, Shown


class _Kind:
    """The episodes that share their types: a diffusion model, a kind of betas, and waves or none.

    Attributes:
        holds: (rows,) bool, whether the row's present episode is of this kind.
    """

    def __init__(self, example: Episode, size: int) -> None:
        self.holds = np.zeros(size, bool)
        self._episodes = numba.typed.List.empty_list(numba.typeof(example))
        self._bound: dict[Callable[..., None], Callable[..., None]] = {}

    def call(self, function: Callable[..., None], *arguments: Any) -> None:
        if function not in self._bound:
            self._bound[function] = bound_to_types(function, self._episodes, *arguments)
        self._bound[function](self._episodes, *arguments)


class GraphEpisodes(OwnsItsArrays):
    """A row for each episode. All must begin before any is stepped or shown.

    Attributes:
        instances: By row.
        records: (rows,) of `RECORD`, with each episode's size and latest result.
    """

    def __init__(self, size: int) -> None:
        self.instances: dict[int, Instance] = {}
        self.records = np.zeros(size, RECORD)
        self._arrays: dict[int, tuple[State, Shown]] = {}
        self._kinds: dict[object, _Kind] = {}

    def begin(self, row: int, instance: Instance, key: Key, start: StartState | None) -> None:
        """Begin an episode in the world of this key, perhaps at a state."""
        episode = Episode(rules_of(instance), new_state(instance, 1), _new_shown(instance))
        self.instances[row], self._arrays[row] = instance, episode[1:]
        if start is not None:
            resume(episode.rules, episode.state, 0, key_at_a_state(key), start)
        self._put(row, episode).call(graph_kernels.begin, row, self.records, key, start is not None)

    def step(self, nodes: Array) -> None:
        """Ask a node in each episode that is not over. They must be int64, and in range."""
        for kind in self._kinds.values():
            kind.call(graph_kernels.step_rows, kind.holds.nonzero()[0], self.records, nodes)

    def batch(self, rows: Array) -> GraphBatch:
        """Return these rows' bare states."""
        ptr, first_arcs = np.zeros((2, len(rows) + 1), np.int64)
        self.records["nodes"][rows].cumsum(out=ptr[1:])
        self.records["arcs"][rows].cumsum(out=first_arcs[1:])
        nodes, arcs = ptr[-1], first_arcs[-1]
        batch = GraphBatch(
            x=np.empty((nodes, len(BARE_STATE)), np.float32),
            edge_index=np.empty((2, arcs), np.int64),
            edge_weight=np.empty(arcs, np.float32),
            batch=np.empty(nodes, np.int64),
            ptr=ptr.copy(),
            mask=np.empty(nodes, bool),
        )
        for kind in self._kinds.values():
            places = kind.holds[rows].nonzero()[0]
            kind.call(graph_kernels.write_rows, rows[places], places, first_arcs, batch)
        return batch

    def observe(self, row: int) -> Observation:
        """Return one episode's own observation, in arrays of its own."""
        state, shown = self._arrays[row]
        views = observed_views(state, self.instances[row], shown.beta[None])
        return {key: values[0].copy() for key, values in views.items()}

    def _put(self, row: int, episode: Episode) -> _Kind:
        types = type(episode.rules.arcs), type(episode.rules.willingness), type(episode.state.waves)
        if types not in self._kinds:
            self._kinds[types] = _Kind(episode, len(self.records))
        for other, kind in self._kinds.items():
            kind.holds[row] = other == types
        self._kinds[types].call(graph_kernels.put, row, episode)
        return self._kinds[types]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kinds": {}}

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        super().__setstate__(attributes)
        for row, instance in self.instances.items():
            self._put(row, Episode(rules_of(instance), *self._arrays[row]))


def _new_shown(instance: Instance) -> Shown:
    graph = instance.graph
    return Shown(
        sources=graph.sources.astype(np.uint32),
        targets=graph.targets.astype(np.uint32),
        weights=graph.probabilities.astype(np.float32),
        beta=instance.beta.astype(np.float32),
        log_cost=np.empty(graph.num_nodes, np.float32),
        of_thresholds=np.zeros((1, 2, graph.num_nodes), np.float32),
        mean_cost=instance.mean_cost,
    )
