"""Refuses a model in memory whose env has a wrapper that the agent `sb3` cannot repeat."""

import re
from typing import Any

import gymnasium as gym
from stable_baselines3.common import vec_env

from imma_env import NodeFeatures, Shortlist

_REPEATED = (
    NodeFeatures,
    Shortlist,
    gym.wrappers.FlattenObservation,
    gym.wrappers.FilterObservation,
    gym.wrappers.RescaleObservation,
    gym.wrappers.DtypeObservation,
)
# VecFrameStack shows in the model's shape, where it is declined even in a saved model.
_VECTOR_WRAPPERS = (
    vec_env.VecNormalize,
    vec_env.VecMonitor,
    vec_env.VecCheckNan,
    vec_env.VecVideoRecorder,
    vec_env.VecFrameStack,
)
_CHANGING = (gym.ObservationWrapper, gym.ActionWrapper)


def refuse_other_wrappers(model: Any) -> None:
    if names := _other_wrappers(model.get_env()):
        raise ValueError(
            f"the model was trained under {names[0]}, which cannot be applied here, so its score "
            "would be wrong; write an agent whose act() applies it and calls model.predict"
        )


def _other_wrappers(envs: Any) -> list[str]:
    if isinstance(envs, vec_env.VecEnvWrapper):
        own = [] if isinstance(envs, _VECTOR_WRAPPERS) else [type(envs).__name__]
        return own + _other_wrappers(envs.venv)
    if isinstance(envs, vec_env.SubprocVecEnv):
        return _in_another_process(envs)
    env, names = getattr(envs, "envs", [None])[0], []
    while isinstance(env, gym.Wrapper):
        changes = isinstance(env, _CHANGING) or env.observation_space != env.env.observation_space
        if changes and type(env) not in _REPEATED:
            names.append(type(env).__name__)
        env = env.env
    return names


def _in_another_process(envs: vec_env.SubprocVecEnv) -> list[str]:
    """Only the wrappers' names can be had from there, so one of the user's own is refused."""
    *names, _ = re.findall(r"<(\w+)(?=[< ])", envs.env_method("__str__", indices=0)[0])
    known = {"Monitor", "ActionMasker", *(kind.__name__ for kind in _REPEATED)}
    kinds = {name: getattr(gym.wrappers, name, gym.ObservationWrapper) for name in names}
    return [name for name in names if name not in known and issubclass(kinds[name], _CHANGING)]
