"""Observation wrappers that expose the topology. Row u is node u, except in `Shortlist`."""

from typing import Any, cast

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from imma_env.env import IMMAEnv
from imma_env.features.columns import FIRST_ROW
from imma_env.features.node_features import (
    FEATURES,
    NodeFeatureExtractor,
    feature_names,
    feature_space,
)
from imma_env.features.shortlist import SIZE, ShortlistExtractor
from imma_env.problem.episodes import MaskedActionError
from imma_env.problem.instance import Instance, check_instance
from imma_env.problem.observation import Observation, campaign_keys, checked_observation
from imma_env.support.arrays import Array
from imma_env.support.checks import check_action
from imma_env.support.unpickling import OwnsItsArrays

_NODE_COLUMNS = ("active", "trials", "budget", "beta", "next_cost", "action_mask")


class _IMMAWrapper(gym.ObservationWrapper, gym.utils.RecordConstructorArgs, OwnsItsArrays):
    """Checks what it wraps, passes the mask on, and can be rebuilt from a spec."""

    def __init__(self, env: gym.Env, takes_rows: bool = False, **arguments: Any) -> None:
        if not isinstance(env.unwrapped, IMMAEnv):
            raise TypeError(
                f"env must be an IMMA env (for a vector env use VectorNodeFeatures or "
                f"VectorShortlist), got {env}"
            )
        shape = env.observation_space.shape or ()
        has_rows = len(shape) == 2 and shape[0] == env.unwrapped.instance.graph.num_nodes
        if not isinstance(env.observation_space, spaces.Dict) and not (takes_rows and has_rows):
            raise TypeError(
                f"env must be an IMMA env with its own observation, got {env}; "
                f"apply {type(self).__name__} before wrappers that change it"
            )
        gym.utils.RecordConstructorArgs.__init__(self, **arguments)
        gym.ObservationWrapper.__init__(self, env)

    @property
    def _imma(self) -> IMMAEnv:
        return cast(IMMAEnv, self.unwrapped)

    def action_masks(self) -> Array:
        return self._imma.action_masks()


class NodeFeatures(_IMMAWrapper):
    """Observe (n, 11) float32, with the columns `NodeFeatures.names`, for any graph.

    - `legal`: the action mask. `budget_share`: left / budget.
    - `log_beta`. `log_cost`: of the next trial, over the mean first cost.
    - `log_affordable_trials`: of left / next cost.
    - `log_degree`, `log_inflow`: of 1 plus the residual out-degree, and of 1 plus the summed
      probabilities of residual in-arcs.
    - `log_reach_1` to `log_reach_4`: of 1 plus the summed probabilities of the residual walks of
      up to so many arcs that never step straight back.

    Under thresholds there are three more:

    - `pressure`, up to 1. `threshold_gap`: the expected threshold less the pressure; 0 if active.
    - `log_push`: of 1 plus the summed shares, each up to 1, of its out-neighbours' gaps that the
      node's arcs would fill.

    In waves the last column is `pending`. Under hidden betas, `log_beta` is of the present chance.

    Args:
        env: An IMMA env with its own observation.

    Raises:
        TypeError: If `env` is no IMMA env, or its observation has been changed.
    """

    names: tuple[str, ...] = FEATURES

    def __init__(self, env: gym.Env) -> None:
        super().__init__(env)
        self.names = feature_names(self._imma.instance)
        self.observation_space = feature_space(self._imma.instance)
        self._extractor: NodeFeatureExtractor | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        self._extractor = None
        return super().reset(seed=seed, options=options)

    def observation(self, observation: Observation) -> Array:
        if self._extractor is None:
            self._extractor = NodeFeatureExtractor(self._imma.instance)
        return self._extractor.table(observation)


class Shortlist(_IMMAWrapper):
    """Observe and choose among the `size` most promising nodes: (size, columns) float32.

    Action i asks the node of row i, which is `nodes[i]`. The list is fixed for an instance, unless
    none of its nodes may be asked. A row is all zeros where its node may not be. `names` are:

    - `legal`, `budget_share`, `log_beta`, `log_cost`: as in `NodeFeatures`.
    - `log_degree`: of 1 plus the out-degree in the whole graph.
    - Under thresholds, `log_gain`, of the nodes that a yes would activate; `log_gain_linear` and
      `log_gain_squared`, of that plus each credit for pressure; and `progress`, the pressure over
      the threshold. A hidden threshold is taken at its expected value.
    - Unless thresholds are known, `log_reach_1` to `log_reach_4`: as in `NodeFeatures`.

    Args:
        env: An IMMA env with its own observation.
        size: The most nodes to list.

    Raises:
        TypeError: If `env` is no IMMA env, or its observation has been changed.
    """

    def __init__(self, env: gym.Env, size: int = SIZE) -> None:
        super().__init__(env, size=size)
        self._extractor = ShortlistExtractor(self._imma.instance, size)
        self.names = self._extractor.names
        self.observation_space = self._extractor.space
        self.action_space = spaces.Discrete(len(self._extractor.first_nodes))

    @property
    def nodes(self) -> Array:
        """(size,): the node in each row, in the present state."""
        legal = self._imma.action_masks().view(np.int8)
        self._current().update_lists(FIRST_ROW, legal[None])
        return self._extractor.nodes[0].copy()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        self._extractor.restart(FIRST_ROW)
        return super().reset(seed=seed, options=options)

    def step(self, action: Any) -> tuple[Array, Any, bool, bool, dict[str, Any]]:
        row = check_action(action, len(self._extractor.first_nodes))
        try:
            return super().step(self.nodes[row])
        except MaskedActionError as error:
            raise MaskedActionError(row, error.reason, error.row) from None

    def observation(self, observation: Observation) -> Array:
        return self._current().table(observation)

    def _current(self) -> ShortlistExtractor:
        """Return the extractor, and make a new one if a reset has drawn a new instance."""
        if self._extractor.instance is not self._imma.instance:
            self._extractor = ShortlistExtractor(
                self._imma.instance, len(self._extractor.first_nodes)
            )
        return self._extractor

    def action_masks(self) -> Array:
        return super().action_masks()[self.nodes]


class ResidualGraphObservation(_IMMAWrapper):
    """Observe a `GraphInstance` with all n nodes and the arcs between inactive ones.

    `nodes` is (n, 6) float32, with the columns `names`, and has one more for each further key of
    the observation. `edges` is (arcs, 1) float32, the probabilities, and `edge_links` is (arcs, 2),
    source and target. Over `NodeFeatures`, the nodes are its features instead.

    Args:
        env: An IMMA env with its own observation, or under `NodeFeatures`.

    Raises:
        TypeError: If `env` is anything else, such as a `Shortlist`.
    """

    names: tuple[str, ...] = _NODE_COLUMNS

    def __init__(self, env: gym.Env) -> None:
        if _has_shortlist(env):
            raise TypeError(
                "env is a Shortlist, whose rows and actions go by rank, while a graph's arcs go by "
                "node; apply ResidualGraphObservation to the env itself or to NodeFeatures"
            )
        super().__init__(env, takes_rows=True)
        inner: Any = env.observation_space
        if isinstance(inner, spaces.Dict):
            self.names = _node_columns(self._imma.instance)
            bounds = [np.max(getattr(inner[name], "high", 1)) for name in self.names]
            high = np.array(bounds, np.float32)
            nodes = spaces.Box(np.zeros_like(high), high)
        else:
            self.names = env.get_wrapper_attr("names") if env.has_wrapper_attr("names") else ()
            nodes = spaces.Box(inner.low.min(axis=0), inner.high.max(axis=0), dtype=inner.dtype)
        self.observation_space = spaces.Graph(nodes, spaces.Box(0, 1, (1,), np.float32))

    def observation(self, observation: Observation | Array) -> spaces.GraphInstance:
        if isinstance(observation, np.ndarray):
            whole = residual_graph(self._imma.instance, self._imma.observe())
            return whole._replace(nodes=observation)
        return residual_graph(self._imma.instance, observation)


def _node_columns(instance: Instance) -> tuple[str, ...]:
    return _NODE_COLUMNS + instance.model.observed + campaign_keys(instance)


def _has_shortlist(env: gym.Env) -> bool:
    while isinstance(env, gym.Wrapper):
        if isinstance(env, Shortlist):
            return True
        env = env.env
    return False


def residual_graph(instance: Instance, observation: Observation) -> spaces.GraphInstance:
    """Compute what the wrapper `ResidualGraphObservation` shows, as an agent needs it.

    Args:
        instance: The episode's instance.
        observation: The env's own observation, from below any wrapper.

    Returns:
        All nodes with the observation's values, and the arcs between inactive nodes.

    Raises:
        ValueError: If the observation is not of this instance.
    """
    observation = checked_observation(check_instance(instance), observation)
    graph, inactive = instance.graph, observation["active"] == 0
    columns = [observation[name] for name in _node_columns(instance)]
    residual = inactive[graph.sources] & inactive[graph.targets]
    return spaces.GraphInstance(
        np.stack(np.broadcast_arrays(*columns), axis=1, dtype=np.float32),
        graph.probabilities[residual, None].astype(np.float32),
        np.stack([graph.sources[residual], graph.targets[residual]], axis=1),
    )
