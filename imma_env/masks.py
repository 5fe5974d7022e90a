"""The mask of legal actions, from any IMMA env under any wrappers."""

from typing import Any

import numpy as np
from gymnasium import Env
from gymnasium.vector import VectorEnv, VectorWrapper
from numpy.typing import DTypeLike

from imma_env.support.arrays import Array


def action_masks(env: Env[Any, Any] | VectorEnv, dtype: DTypeLike = bool) -> Array:
    """Return the legal actions of an env or a vector env, in the actions that it takes.

    An episode that has ended ignores its next action. Its mask is then all True and never all
    False, so that masked logits always give a distribution.

    Args:
        env: An IMMA env or any vector env of them, with all its wrappers on.
        dtype: That of the mask. Gymnasium's `action_space.sample(mask=...)` needs `np.int8`.

    Returns:
        (actions,) for an env, and (num_envs, actions) for a vector env. That of a `GraphVectorEnv`
        is flat, with an entry for each node of its batch.

    Raises:
        TypeError: If it is no Gymnasium env.
    """
    if isinstance(env, VectorEnv):
        masks = _masks_of_batch(env)
    elif isinstance(env, Env):
        masks = env.get_wrapper_attr("action_masks")()
    else:
        raise TypeError(f"env must be a Gymnasium env or vector env, got {env!r:.60}")
    masks = masks | ~masks.any(axis=-1, keepdims=True)
    return masks.astype(dtype, copy=False)


def _masks_of_batch(envs: Any) -> Array:
    """Gymnasium's vector wrappers pass no attribute on, so go down to the first with masks."""
    while not hasattr(envs, "action_masks"):
        if not isinstance(envs, VectorWrapper):
            return np.stack(envs.call("action_masks"))
        envs = envs.env
    return envs.action_masks()
