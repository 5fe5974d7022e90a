"""The vector env for graph networks, whose episodes differ in graph, size and budget."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv

from imma_env.env import IMMAEnv
from imma_env.features.graph_batch import (
    BARE_STATE,
    BatchPart,
    GraphBatch,
    check_features,
    column_names,
    join,
)
from imma_env.problem.instance import Instance
from imma_env.problem.observation import INFO_KEYS
from imma_env.support.arrays import Array
from imma_env.support.checks import whole_number
from imma_env.support.draws import named_stream
from imma_env.support.unpickling import OwnsItsArrays
from imma_env.vector.resets import chosen_episodes, seeds_of_episodes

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
            True. `SAME_STEP` and `NEXT_STEP` begin a new one, on a new instance.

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
        self.num_envs = whole_number("num_envs", num_envs, 1)
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = {"autoreset_mode": self.autoreset_mode}
        self._source = source if callable(source) else _checked_list(source)
        self._features = check_features(features)
        self._episodes: list[_Episode] = []
        if features:
            self.names = column_names(self._draw(0), features=True)
            for instance in () if callable(self._source) else self._source:
                self._check_columns(instance)
        self.observation_space = _Batches(self.num_envs, len(self.names))
        self.single_observation_space = _Batches(1, len(self.names))
        self.action_space = spaces.MultiDiscrete([1] * self.num_envs)
        self.single_action_space = spaces.Discrete(1)

    @property
    def instances(self) -> list[Instance]:
        """Each episode's present instance."""
        return [episode.env.instance for episode in self._running("instances")]

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[GraphBatch, dict[str, Any]]:
        """Begin new episodes, each on a new instance.

        Args:
            seed: One for each episode, or one integer for it and those that follow. A seed fixes
                the instance and the world, so episodes with equal seeds share both. It also fixes
                the later episodes that get no seed.
            options: `{"reset_mask": terminated}` resets only those episodes.

        Returns:
            The batch and the infos.
        """
        options = dict(options or {})
        is_chosen = chosen_episodes(options, self.num_envs)
        if options:
            raise ValueError(f"options takes only reset_mask here, got {', '.join(options)}")
        if not is_chosen.all():
            self._running("reset_mask")
        self._restart(is_chosen, seeds_of_episodes(seed, self.num_envs))
        return self._batch(), self._infos(is_chosen)

    def step(self, actions: Any) -> tuple[GraphBatch, Array, Array, Array, dict[str, Any]]:
        """Ask one node in each episode.

        Args:
            actions: (num_envs,) integers, each a node's number within its own graph.

        Returns:
            The batch, the rewards, which episodes have ended, all False, and the infos.

        Raises:
            ValueError: If an action is no node of its graph. No episode has then been stepped.
        """
        episodes = self._running("step()")
        was_over = np.array([episode.is_over for episode in episodes])
        nodes = self._checked(actions, was_over)
        rewards = np.array([each.step(node) for each, node in zip(episodes, nodes, strict=True)])
        if self.autoreset_mode is AutoresetMode.NEXT_STEP:
            self._restart(was_over)
        terminated = np.array([episode.is_over for episode in self._episodes])
        final = {}
        if self.autoreset_mode is AutoresetMode.SAME_STEP and terminated.any():
            final = self._final_infos(terminated)
            self._restart(terminated)
        infos = self._infos(np.ones(self.num_envs, bool)) | final
        return self._batch(), rewards, terminated, np.zeros(self.num_envs, bool), infos

    def action_masks(self) -> Array:
        """Return the batch's `mask`."""
        return np.concatenate([episode.part.mask for episode in self._running("action_masks()")])

    def _running(self, user: str) -> list["_Episode"]:
        if not self._episodes:
            raise ResetNeeded(f"{user} was used before reset(); call reset() first")
        return self._episodes

    def _batch(self) -> GraphBatch:
        return join([episode.part for episode in self._episodes])

    def _restart(self, is_chosen: Array, seeds: Sequence[int | None] | None = None) -> None:
        if not is_chosen.any():
            return
        episodes = dict(enumerate(self._episodes))
        instances: dict[int, Instance] = {}
        for row in np.flatnonzero(is_chosen).tolist():
            seed = seeds[row] if seeds else None
            if seed is None:
                seed = _seed_after(episodes[row].seed if row in episodes else None)
            if seed not in instances:
                instances[seed] = self._draw(seed)
                self._check_columns(instances[seed])
            episodes[row] = _Episode(instances[seed], seed, self._features)
        self._episodes = list(episodes.values())  # only now, so that an error changes nothing
        sizes = [instance.graph.num_nodes for instance in self.instances]
        self.action_space = spaces.MultiDiscrete(sizes, seed=self.action_space.np_random)
        self.single_action_space = spaces.Discrete(max(sizes))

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

    def _checked(self, actions: Any, was_over: Array) -> list[int]:
        given = np.asarray(actions)
        if given.shape != (self.num_envs,) or given.dtype.kind not in "iu":
            raise ValueError(f"actions must be {self.num_envs} integers, got {actions!r:.80}")
        nodes: list[int] = given.tolist()
        for row in np.flatnonzero(~was_over).tolist():
            size = len(self._episodes[row].part.mask)
            if not 0 <= nodes[row] < size:
                raise ValueError(
                    f"actions[{row}] is {nodes[row]}, but that episode's graph has the nodes 0 to "
                    f"{size - 1}; from a row of the batch, subtract batch.ptr[{row}]"
                )
        return nodes

    def _infos(self, is_chosen: Array) -> dict[str, Any]:
        infos = {}
        for key in INFO_KEYS:
            infos[key] = np.array([episode.info[key] for episode in self._episodes]) * is_chosen
            infos[f"_{key}"] = is_chosen.copy()
        return infos

    def _final_infos(self, is_over: Array) -> dict[str, Any]:
        batches = np.full(self.num_envs, None, object)
        for row in np.flatnonzero(is_over).tolist():
            batches[row] = join([self._episodes[row].part])
        return {
            "final_obs": batches,
            "final_info": self._infos(is_over),
            "_final_obs": is_over.copy(),
            "_final_info": is_over.copy(),
        }


class _Episode:
    """A single env, and what the batch shows of it."""

    def __init__(self, instance: Instance, seed: int, features: bool) -> None:
        self.seed = seed
        self.env = IMMAEnv.from_instance(instance)
        observation, self.info = self.env.reset(seed=seed)
        self.is_over = False
        self.part = BatchPart(instance, features)
        self.part.update(observation)

    def step(self, node: int) -> float:
        if self.is_over:
            self.info |= {"accepted": False, "cost": 0.0, "invalid_action": False}
            return 0.0
        observation, reward, self.is_over, _, self.info = self.env.step(node)
        self.part.update(observation)
        return float(reward)


class _Batches(spaces.Space[GraphBatch]):
    """The batches of so many graphs. Gymnasium has no space for these."""

    def __init__(self, graphs: int, columns: int) -> None:
        super().__init__()
        self._sizes = graphs, columns

    def contains(self, x: Any) -> bool:
        return isinstance(x, GraphBatch) and (len(x.ptr) - 1, x.x.shape[1]) == self._sizes

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Batches) and other._sizes == self._sizes

    def __repr__(self) -> str:
        return "GraphBatches(graphs={}, columns={})".format(*self._sizes)


def _seed_after(seed: int | None) -> int:
    return int(named_stream(seed, "next episode").integers(2**63))


def _checked_list(source: Any) -> list[Instance]:
    members = list(source) if isinstance(source, list | tuple) else [source]
    for member in members or [source]:
        if not isinstance(member, Instance):
            raise TypeError(
                "source must be GeneratedInstances, a function, or a list of instances such as "
                f"IMMAEnv(graph).instance, got {member!r:.60}"
            )
    return members
