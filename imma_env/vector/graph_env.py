"""The vector env for graph networks, whose episodes differ in graph, size and budget."""

import time
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv

from imma_env.features.graph_batch import BARE_STATE, GraphBatch, column_names
from imma_env.features.node_features import NodeFeatureExtractor
from imma_env.graphs import limits
from imma_env.problem.instance import Instance
from imma_env.problem.observation import Observation
from imma_env.problem.start import StartState, read_start
from imma_env.support.arrays import Array
from imma_env.support.checks import true_or_false, unknown_name, whole_number
from imma_env.support.draws import Key, named_stream, new_key
from imma_env.support.unpickling import OwnsItsArrays
from imma_env.vector.conventions import chosen_episodes, final_infos, infos_of, seeds_of_episodes
from imma_env.vector.graph_episodes import GraphEpisodes

_OPTIONS = ("reset_mask", "instances", "observations")
Source = Callable[[np.random.Generator], Instance] | Sequence[Instance]


class GraphVectorEnv(VectorEnv, OwnsItsArrays):
    """Steps episodes on many graphs at once, and shows them as one `GraphBatch`.

    An action is a node's number within its own graph. Rewards and infos are those of `IMMAEnv`, in
    Gymnasium's form for vector envs. The columns of `x` are `names`, in every setting:

    - `legal`, `active`, `pending`: 0 or 1.
    - `beta`: the chance that the node accepts its next trial.
    - `log_cost`: of that trial's cost, over the mean first cost.
    - `log_budget`: of 1 plus the budget left, over the mean first cost.
    - `pressure`, `threshold_gap`: as in `NodeFeatures`, and 0 under the cascade.

    Args:
        source: `GeneratedInstances`, a list of instances to draw from, or any function from a
            NumPy generator to an `Instance`.
        num_envs: The number of episodes.
        features: Whether `x` has the columns of `NodeFeatures` instead. Those depend on the
            diffusion model and on waves, so all instances must then agree in these.
        autoreset_mode: By default, under `DISABLED`, an episode that has ended idles until its next
            reset. It stays terminated, ignores its action, and has a reward of 0 and a mask of all
            True. The step that ends it has `infos["episode"]`, in the form of
            `RecordEpisodeStatistics`. `SAME_STEP` and `NEXT_STEP` begin one on a new instance.

    Attributes:
        names: The columns of `x`.

    Raises:
        ValueError: If an argument is faulty.
        TypeError: If the source gives anything but instances.
    """

    names: tuple[str, ...] = BARE_STATE

    def __init__(
        self,
        source: Source,
        num_envs: int = 1,
        *,
        features: bool = False,
        autoreset_mode: AutoresetMode | str = AutoresetMode.DISABLED,
    ) -> None:
        self.num_envs = whole_number("num_envs", num_envs, 1, limits.ENVS)
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = {"autoreset_mode": self.autoreset_mode}
        self._source = source if callable(source) else _checked_list("source", source)
        self._features = true_or_false("features", features)
        if features:
            self.names = column_names(self._draw(0), features=True)
            for instance in () if callable(self._source) else self._source:
                self._check_columns(instance)
        self.observation_space = _Batches(self.num_envs, len(self.names))
        self.single_observation_space = _Batches(1, len(self.names))
        self._action_space = spaces.MultiDiscrete([1] * self.num_envs)
        self._single_action_space = spaces.Discrete(1)
        self._episodes = GraphEpisodes(self.num_envs)
        self._rows = np.arange(self.num_envs)
        self._has_waves = np.zeros(self.num_envs, bool)
        self._began = np.zeros(self.num_envs)
        self._chains: dict[int, _SeedChain] = {}
        self._extractors: dict[int, NodeFeatureExtractor] = {}

    @property
    def instances(self) -> list[Instance]:
        """Each episode's present instance."""
        return list(self._running("instances").instances.values())

    @property
    def action_space(self) -> spaces.MultiDiscrete:  # type: ignore[override]
        """That of the present episodes. It keeps its random generator from one to the next."""
        sizes, space = np.maximum(self._episodes.records["nodes"], 1), self._action_space
        if (sizes != space.nvec).any():
            self._action_space = spaces.MultiDiscrete(sizes, seed=space.np_random)
        return self._action_space

    @property
    def single_action_space(self) -> spaces.Discrete:  # type: ignore[override]
        """That of the largest graph among the present episodes."""
        size, space = self._episodes.records["nodes"].max(initial=1), self._single_action_space
        if size != space.n:
            self._single_action_space = spaces.Discrete(size, seed=space.np_random)
        return self._single_action_space

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[GraphBatch, dict[str, Any]]:
        """Begin new episodes, by default each on a new instance.

        Args:
            seed: One for each episode, or one integer for it and those that follow. A seed fixes
                the instance and the world, so episodes with equal seeds share both. Together with
                the first seed, it also fixes the later episodes that get none.
            options: `"reset_mask"` resets only some episodes. `"instances"` has one for each env to
                play. `"observations"` has a state for each, such as `observe` gives, at which it
                begins in a new world that agrees with that state.

        Returns:
            The batch and the infos.

        Raises:
            ValueError: If an option is faulty. The episodes then stay as they were.
        """
        options = dict(options or {})
        if unknown := [name for name in options if name not in _OPTIONS]:
            raise unknown_name("option", unknown[0], _OPTIONS)
        is_chosen = chosen_episodes(options, self.num_envs)
        if not is_chosen.all():
            self._running("reset_mask")
        seeds = seeds_of_episodes(seed, self.num_envs)
        instances, starts = self._given_starts(options, is_chosen)
        self._restart(is_chosen, seeds, instances, starts)
        if (first := _first_of(seeds)) is not None:
            super().reset(seed=first)
        return self._batch(self._rows), self._infos(is_chosen)

    def step(self, actions: Any) -> tuple[GraphBatch, Array, Array, Array, dict[str, Any]]:
        """Ask one node in each episode.

        Args:
            actions: (num_envs,) integers, each a node's number within its own graph.

        Returns:
            The batch, the rewards, which episodes have ended, all False, and the infos.

        Raises:
            ValueError: If an action is no node of its graph. No episode has then been stepped.
        """
        records = self._running("step()").records
        was_over = records["over"].copy()
        self._episodes.step(self._checked(actions, was_over))
        rewards = records["reward"].copy()
        terminated = records["over"].copy()
        has_ended = terminated & ~was_over
        further = {}
        if self.autoreset_mode is AutoresetMode.NEXT_STEP:
            self._restart(was_over)
            terminated = has_ended
        elif self.autoreset_mode is AutoresetMode.SAME_STEP and terminated.any():
            further = final_infos(terminated, self._batch_of_one, self._infos(terminated))
            self._restart(terminated)
        elif has_ended.any():
            further = self._statistics(has_ended)
        infos = self._infos(np.ones(self.num_envs, bool)) | further
        return self._batch(self._rows), rewards, terminated, np.zeros(self.num_envs, bool), infos

    def observe(self) -> list[Observation]:
        """Return each episode's observation as `IMMAEnv` gives it, such as an agent takes."""
        return list(map(self._running("observe()").observe, range(self.num_envs)))

    def action_masks(self) -> Array:
        """Return the batch's `mask`."""
        return self._running("action_masks()").batch(self._rows).mask

    def _running(self, user: str) -> GraphEpisodes:
        if not self._episodes.instances:
            raise ResetNeeded(f"{user} was used before reset(); call reset() first")
        return self._episodes

    def _batch(self, rows: Array) -> GraphBatch:
        batch = self._episodes.batch(rows)
        if not self._features:
            return batch
        tables = [self._extractors[row].table(self._episodes.observe(row)) for row in rows.tolist()]
        return batch._replace(x=np.concatenate(tables))

    def _given_starts(
        self, options: dict[str, Any], is_chosen: Array
    ) -> tuple[list[Instance] | None, dict[int, StartState | None]]:
        for name, values in options.items():
            if not isinstance(values, list | tuple) or len(values) != self.num_envs:
                raise ValueError(
                    f"options[{name!r}] must be a list with one for each of the {self.num_envs} "
                    f"envs, got {values!r:.60}"
                )
        instances = None
        if "instances" in options:
            instances = _checked_list("options['instances']", options["instances"])
        if "observations" not in options:
            return instances, {}
        instances = instances or self.instances
        starts = {}
        for row in np.flatnonzero(is_chosen).tolist():
            try:
                starts[row] = read_start(
                    instances[row], {"observation": options["observations"][row]}
                )
            except ValueError as error:
                raise ValueError(f"options['observations'][{row}]: {error}") from None
        return instances, starts

    def _restart(
        self,
        is_chosen: Array,
        seeds: Sequence[int | None] = (),
        instances: list[Instance] | None = None,
        starts: dict[int, StartState | None] | None = None,
    ) -> None:
        first, chains = _first_of(seeds), self._chains
        drawn: dict[int, Instance] = {}  # by seed
        new: dict[int, tuple[Instance, Key, _SeedChain]] = {}
        for row in is_chosen.nonzero()[0].tolist():
            if seeds and (seed := seeds[row]) is not None:
                chain, key = _SeedChain(first, seed), new_key(np.random.default_rng(seed))
            else:
                chain = chains.get(row) or _SeedChain(None, int(new_key(self.np_random)))
                key = chain.next_key()
                seed = int(key)
                if isinstance(self._source, list):  # which saves making a generator
                    drawn[seed] = self._source[seed % len(self._source)]
            if not instances and seed not in drawn:
                drawn[seed] = self._draw(seed)
            new[row] = instances[row] if instances else drawn[seed], key, chain
            if self._features:
                self._check_columns(new[row][0])
        for row, (instance, key, chain) in new.items():  # only now, so an error changes nothing
            self._episodes.begin(row, instance, key, starts.get(row) if starts else None)
            chains[row] = chain
            self._has_waves[row], self._began[row] = instance.wave > 1, time.perf_counter()
            if self._features:
                self._extractors[row] = NodeFeatureExtractor(instance)

    def _draw(self, seed: int) -> Instance:
        rng = named_stream(seed, "instance")
        if not callable(self._source):
            return self._source[rng.integers(len(self._source))]
        instance = self._source(rng)
        if not isinstance(instance, Instance):
            raise TypeError(
                f"source must return an Instance, such as IMMAEnv(graph).instance, got "
                f"{instance!r:.60}"
            )
        return instance

    def _check_columns(self, instance: Instance) -> None:
        if differing := set(column_names(instance, self._features)) ^ set(self.names):
            raise ValueError(
                f"features=True gives only some of these instances {', '.join(sorted(differing))}; "
                "keep to one diffusion model and to waves or none, or leave features out"
            )

    def _checked(self, actions: Any, was_over: Array) -> Array:
        given, sizes = np.asarray(actions), self._episodes.records["nodes"]
        if given.shape != (self.num_envs,) or given.dtype.kind not in "iu":
            raise ValueError(f"actions must be {self.num_envs} integers, got {actions!r:.80}")
        is_wrong = ((given < 0) | (given >= sizes)) & ~was_over
        if is_wrong.any():
            row = is_wrong.argmax()
            raise ValueError(
                f"actions[{row}] is {given[row]}, but that episode's graph has the nodes 0 to "
                f"{sizes[row] - 1}; from a row of the batch, subtract batch.ptr[{row}]"
            )
        return given.astype(np.int64)

    def _infos(self, is_chosen: Array) -> dict[str, Any]:
        return infos_of(self._episodes.records, is_chosen, bool(self._has_waves.any()))

    def _batch_of_one(self, row: int) -> GraphBatch:
        return self._batch(self._rows[row : row + 1])

    def _statistics(self, has_ended: Array) -> dict[str, Any]:
        """`RecordEpisodeStatistics` would count an idle episode again at every step."""
        records, seconds = self._episodes.records, (time.perf_counter() - self._began).round(6)
        figures = {"r": records["total_reward"], "l": records["steps"], "t": seconds}
        episode = {key: values * has_ended for key, values in figures.items()}
        return {"episode": episode, "_episode": has_ended}


class _SeedChain:
    """The keys of one env's episodes that get no seed.

    Runs from the seeds 1 and 2 share first episodes, so the run's first seed sets them apart.
    """

    def __init__(self, first: int | None, seed: int) -> None:
        self._purpose, self._seed = f"episodes after {first}", seed

    @cached_property
    def _rng(self) -> np.random.Generator:
        return named_stream(self._seed, self._purpose)

    def next_key(self) -> Key:
        return new_key(self._rng)


class _Batches(spaces.Space[GraphBatch]):
    """The batches of so many graphs. Gymnasium has no space for these."""

    def __init__(self, graphs: int, columns: int) -> None:
        super().__init__()
        self._sizes = graphs, columns

    def contains(self, x: Any) -> bool:
        return isinstance(x, GraphBatch) and (x.num_graphs, x.x.shape[1]) == self._sizes

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Batches) and other._sizes == self._sizes

    def __repr__(self) -> str:
        return "GraphBatches(graphs={}, columns={})".format(*self._sizes)


def _first_of(seeds: Sequence[int | None]) -> int | None:
    return next((seed for seed in seeds if seed is not None), None)


def _checked_list(name: str, source: Any) -> list[Instance]:
    members = list(source) if isinstance(source, list | tuple) else [source]
    for member in members or [source]:
        if not isinstance(member, Instance):
            others = "GeneratedInstances, a function, or " if name == "source" else ""
            raise TypeError(
                f"{name} must be {others}a list of instances such as IMMAEnv(graph).instance, "
                f"got {member!r:.60}"
            )
    return members
