"""An agent with `is_deterministic` plays an instance with no luck twice, which fills its cell."""

import warnings

from agents.evaluation.record.store import Store
from agents.playing.episode import Outcome, episode_seeds, replay_actions
from agents.playing.worker import Cell, Task
from imma_env import IMMAEnv

_PLAYS = 2  # the second, with another seed, is the check


def plays_needed(store: Store, cell: Cell, count: int) -> int:
    """Return how many first episodes the cell must have before the rest of `count` is filled."""
    without_actions = len(store.outcomes.get(cell, ())) - len(_with_actions(store, cell))
    return min(count, without_actions + _PLAYS)


def fill_in(store: Store, cell: Cell, count: int, env: IMMAEnv) -> bool:
    """Make the same trials in the worlds that are missing. Tell whether the agent's plays agree."""
    played = _with_actions(store, cell)
    if len(played) < _PLAYS or cell in store.failures:
        return False
    if len({outcome.actions_id for outcome in played}) > 1:
        warnings.warn(
            f"agent {cell.agent!r} has is_deterministic, but its episodes on {cell.graph!r} "
            "differ, so it plays them all; remove the attribute",
            stacklevel=2,
        )
        return False
    nodes, seconds = played[-1].nodes or (), played[-1].seconds
    for episode in sorted(set(range(count)) - store.outcomes[cell].keys()):
        world_seed = episode_seeds(store.seed, episode).world
        store.add(Task(cell, episode), replay_actions(env, world_seed, nodes, seconds))
    return True


def _with_actions(store: Store, cell: Cell) -> list[Outcome]:
    return [each for each in store.outcomes.get(cell, {}).values() if each.nodes is not None]
