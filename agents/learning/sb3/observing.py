"""Works out how a Stable-Baselines3 model observed the env, and shows it the same again.

A saved model knows its spaces, and not the wrappers that made them. The shapes tell most wrappers
apart. `Shortlist` has nine columns under known thresholds and under the cascade alike, so it also
writes their names on its space, which is saved with the model.
"""

from typing import Any, cast

import numpy as np
from gymnasium import spaces

from agents.protocol import UnsuitableInstanceError
from imma_env.features.columns import FIRST_ROW
from imma_env.features.node_features import NodeFeatureExtractor, feature_space
from imma_env.features.shortlist import COLUMNS_BY_SETTING, ShortlistExtractor, column_names
from imma_env.problem.instance import Instance
from imma_env.problem.observation import Observation, observation_space
from imma_env.support.arrays import Array
from imma_env.support.checks import unknown_name

_SHORTLIST_WIDTHS = (9, 13)
_FEATURE_WIDTHS = (11, 12, 14, 15)
_KEYS_PER_NODE = range(5, 9)  # of the env's own observation, whatever the setting


class Observer:
    """Turns the env's observation into a model's input. This one passes on the model's keys.

    Attributes:
        box: The space of the input before any scaling, unless the input is a dict.
    """

    box: spaces.Box | None = None

    def __init__(self, instance: Instance, trained_on: Any) -> None:
        self._instance = instance
        self._trained_on = trained_on

    def start_episode(self) -> None:
        """Forget the last episode."""

    def observe(self, observation: Observation) -> Any:
        return {key: observation[key] for key in self._trained_on}

    def nodes(self) -> Array:
        """Return the node that each action asks, in the state that was last observed."""
        return np.arange(self._instance.graph.num_nodes)


class _FlatObserver(Observer):
    def __init__(self, instance: Instance, trained_on: Any) -> None:
        super().__init__(instance, trained_on)
        self._space = observation_space(instance)
        self.box = cast(spaces.Box, spaces.flatten_space(self._space))
        if self.box.shape == trained_on.shape and not self._has_the_same_keys():
            raise UnsuitableInstanceError(
                "the model's flattened observation had other keys than this instance's; use the "
                "diffusion, the kind of betas and the waves that it was trained with"
            )

    def _has_the_same_keys(self) -> bool:
        """Tell from the bounds, as several settings add one key each. Scaling hides them."""
        high = self._trained_on.high
        if (high == high[0]).all():
            return True
        ends = np.cumsum([spaces.flatdim(part) for part in self._space.values()])
        by_key = dict(zip(self._space, np.split(high, ends[:-1]), strict=True))
        if any(np.ptp(bounds) for bounds in by_key.values()):  # the keys lie elsewhere
            return False
        shares = by_key.keys() & {"accepted", "action_mask", "active", "beta", "pending"}
        has_pressure = "pressure" not in by_key or (by_key["pressure"] > 1).all()
        return bool(has_pressure) and all((by_key[key] == 1).all() for key in shares)

    def observe(self, observation: Observation) -> Any:
        return spaces.flatten(self._space, observation)


class _FeatureObserver(Observer):
    def __init__(self, instance: Instance, trained_on: Any) -> None:
        super().__init__(instance, trained_on)
        self.box = feature_space(instance)

    def start_episode(self) -> None:
        self._extractor = NodeFeatureExtractor(self._instance)

    def observe(self, observation: Observation) -> Any:
        return self._extractor.table(observation)


class _ShortlistObserver(Observer):
    def __init__(self, instance: Instance, trained_on: Any) -> None:
        super().__init__(instance, trained_on)
        self._shortlist = ShortlistExtractor(instance, trained_on.shape[0])
        self.box = self._shortlist.space

    def start_episode(self) -> None:
        self._shortlist.restart(FIRST_ROW)

    def observe(self, observation: Observation) -> Any:
        return self._shortlist.table(observation)

    def nodes(self) -> Array:
        return self._shortlist.nodes[0]


def shortlist_setting(model: Any, origin: str, trained_under: str | None) -> str | None:
    """Return the setting whose shortlist the model was trained on, or None if it was on none.

    Raises:
        ValueError: If the model has a shortlist's shape, and nothing tells which.
    """
    if trained_under not in (None, *COLUMNS_BY_SETTING):
        raise unknown_name("trained_under", trained_under, COLUMNS_BY_SETTING)
    space = model.observation_space
    if _observer_class(model) is not _ShortlistObserver:
        return None
    for name, columns in COLUMNS_BY_SETTING.items():
        if getattr(space, "column_names", None) == columns:
            return name
    if space.shape[1] == len(COLUMNS_BY_SETTING["hidden-thresholds"]):
        return "hidden-thresholds"
    if trained_under is None:
        raise ValueError(
            f"{origin} does not say whether it was trained under known thresholds or the cascade, "
            "whose shortlists have other columns in the same shape; pass "
            "trained_under='known-thresholds' or trained_under='cascade'"
        )
    return trained_under


def make_observer(model: Any, instance: Instance, setting: str | None) -> Observer:
    """Return the observer that gives a model what it was trained on.

    Raises:
        UnsuitableInstanceError: If this instance cannot give that.
    """
    trained_on, num_nodes = model.observation_space, instance.graph.num_nodes
    kind = _observer_class(model)
    if kind is None:
        raise UnsuitableInstanceError(
            f"the model observes {_shape_text(trained_on)} and acts in {model.action_space}, which "
            "comes from a wrapper that is not known here, such as VecFrameStack; write an agent "
            "that applies it"
        )
    actions = int(model.action_space.n)
    fits = actions <= num_nodes if kind is _ShortlistObserver else actions == num_nodes
    if not fits:
        raise UnsuitableInstanceError(
            f"the model acts in {model.action_space} and this graph has {num_nodes} nodes; "
            "use the graph that it was trained on"
        )
    if kind is Observer:
        available = cast(spaces.Dict, observation_space(instance)).keys()
        if missing := sorted(trained_on.keys() - available):
            raise UnsuitableInstanceError(
                f"the model observes {missing}, which this instance lacks; use the diffusion "
                "that it was trained on"
            )
    if setting is not None and COLUMNS_BY_SETTING[setting] != column_names(instance):
        raise UnsuitableInstanceError(
            f"the model was trained on the shortlist of {setting}, and this instance's has other "
            "columns; use the diffusion that it was trained on"
        )
    observer = kind(instance, trained_on)
    if observer.box is not None and observer.box.shape != trained_on.shape:
        raise UnsuitableInstanceError(
            f"the model observes shape {trained_on.shape}, from another diffusion or a wrapper "
            "that is not known here; write an agent that applies it"
        )
    return observer


def _observer_class(model: Any) -> type[Observer] | None:
    """Tell the wrapper from the model's spaces alone."""
    space = model.observation_space
    if not isinstance(model.action_space, spaces.Discrete):
        return None
    actions = int(model.action_space.n)
    if isinstance(space, spaces.Dict):
        shapes = {key: (1,) if key == "budget" else (actions,) for key in space}
        return Observer if all(space[key].shape == shapes[key] for key in space) else None
    if space.shape in [(actions, width) for width in _SHORTLIST_WIDTHS]:
        return _ShortlistObserver
    if space.shape in [(actions, width) for width in _FEATURE_WIDTHS]:
        return _FeatureObserver
    if space.shape in [(keys * actions + 1,) for keys in _KEYS_PER_NODE]:
        return _FlatObserver
    return None


def _shape_text(space: Any) -> str:
    if isinstance(space, spaces.Dict):
        return f"shapes { {key: each.shape for key, each in space.items()} }"
    return f"shape {space.shape}"
