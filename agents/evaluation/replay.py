"""`replay`: a stored episode, step by step."""

import os
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import gymnasium as gym

from agents.evaluation.record.episode_files import budget_text
from agents.evaluation.record.standard import read_standard
from agents.evaluation.record.store import Store
from agents.evaluation.record.stored_graphs import StoredGraphs
from agents.playing.episode import Outcome, is_trial, replay_actions
from agents.playing.repeating import agree
from agents.playing.test_sets import TestSet, as_test_set
from agents.playing.worker import Cell
from imma_env import IMMAEnv
from imma_env.env import at_budget
from imma_env.problem.instance import check_instance
from imma_env.support.checks import unknown_name, whole_number


@dataclass(frozen=True)
class Episode:
    """What `replay` returns.

    Attributes:
        asked: The labels of those who were asked, in order. A masked action asks no one.
        steps: A dict for each step, with the `node`'s number, its `label`, the `reward` and the
            keys of the env's info. The first two are None in a step that only ends a wave.
        env: The env at the episode's end, for `render()` and `spread_graph()`.
    """

    asked: list[Hashable]
    steps: list[dict[str, Any]] = field(repr=False)
    env: IMMAEnv = field(repr=False)


def replay(
    folder: str | os.PathLike[str] | None = None,
    *,
    suite: str | None = None,
    agent: str | None = None,
    graph: str | None = None,
    budget: float | None = None,
    episode: int = 0,
    render_mode: str | None = None,
    instance: Any = None,
) -> Episode:
    """Play a stored episode again from its actions. It needs neither the agent nor torch.

    Args:
        folder: A results folder.
        suite: In place of a folder, the suite whose shipped episodes to take.
        agent: Its name on the leaderboard. Like `graph` and `budget`, it may be left out where
            there is only one.
        graph: Its name on the leaderboard.
        budget: That of the instance.
        episode: Its number, from 0. One number is one world for all agents.
        render_mode: As for the env.
        instance: For a graph that was given in memory, its `Instance`, its env or its test set.

    Returns:
        The episode.

    Raises:
        ValueError: If there is no such episode, it has no stored actions, or they do not give
            its figures.
    """
    if (folder is None) == (suite is None):
        raise ValueError("give either a results folder or suite=")
    store = read_standard(str(suite)) if folder is None else Store(Path(folder).expanduser())
    cell = _find_cell(store, agent, graph, budget)
    where = f"{cell.agent!r} on {cell.graph!r} at budget {budget_text(cell.budget)}"
    outcome = store.outcomes[cell].get(whole_number("episode", episode, 0))
    if outcome is None:
        last = max(store.outcomes[cell])
        raise ValueError(f"episode: {where} has no episode {episode}; its last is {last}")
    if outcome.nodes is None:
        raise ValueError(
            f"episode {episode} of {where} was stored without its actions, by an earlier IMMA; "
            "play it again into a new folder"
        )
    env = _env_of(store, cell, episode, instance)
    if not agree(outcome, replay_actions(env, outcome.world_seed, outcome.nodes)):
        cause = "run --verify on the folder" if instance is None else "check the argument instance"
        raise ValueError(f"the actions of episode {episode} of {where} give other figures; {cause}")
    if render_mode not in (None, *env.metadata["render_modes"]):
        raise unknown_name("render_mode", render_mode, env.metadata["render_modes"])
    env.render_mode = render_mode
    steps = _steps(env, outcome)
    return Episode([step["label"] for step in steps if is_trial(step)], steps, env)


def _find_cell(store: Store, agent: str | None, graph: str | None, budget: float | None) -> Cell:
    cells = [cell for cell in store.cells() if cell in store.outcomes]
    for name, given in (("graph", graph), ("budget", budget), ("agent", agent)):
        known = dict.fromkeys(getattr(cell, name) for cell in cells)
        if given is None and len(known) != 1:
            raise ValueError(f"{name} is needed; choose from {_listed(known)}")
        if given is not None and given not in list(known):
            raise ValueError(f"no episode has the {name} {given!r}; choose from {_listed(known)}")
        cells = [cell for cell in cells if given in (None, getattr(cell, name))]
    return cells[0]


def _listed(values: Iterable[object]) -> str:
    return ", ".join(map(repr, values)) or "none, since nothing is stored"


def _env_of(store: Store, cell: Cell, episode: int, given: Any) -> IMMAEnv:
    if given is None:
        graphs = StoredGraphs(store)
        if problem := graphs.get(cell.graph):
            return problem.at_budget(cell.budget).env_of_episode(cell.budget, store.seed, episode)
        reason = graphs.reasons[cell.graph]
        raise ValueError(f"graph {cell.graph!r} cannot be loaded ({reason}); pass it as instance=")
    if store.graphs[cell.graph].test_set:  # a wrong one shows in the episode's figures
        test_set = as_test_set(given) or TestSet([check_instance(given)])
        return IMMAEnv.from_instance(test_set.instance(store.seed, episode))
    if isinstance(given, gym.Env) and isinstance(given.unwrapped, IMMAEnv):
        return at_budget(given.unwrapped, cell.budget)  # which may draw an instance each episode
    instance = replace(check_instance(given), budget=cell.budget)
    if instance.fingerprint != store.graphs[cell.graph].instances.get(budget_text(cell.budget)):
        raise ValueError(f"instance has another graph or other settings than {cell.graph!r} had")
    return IMMAEnv.from_instance(instance)


def _steps(env: IMMAEnv, outcome: Outcome) -> list[dict[str, Any]]:
    observation, _ = env.reset(seed=outcome.world_seed)
    labels = env.instance.graph.labels
    steps = []
    for node in outcome.nodes or ():
        observation, reward, _, _, info = env.step(node)
        steps.append({"node": node, "label": labels[node], "reward": reward} | info)
    if "pending" in observation and observation["pending"].any():
        _, reward, _, _, info = env.end_wave()
        steps.append({"node": None, "label": None, "reward": reward} | info)
    return steps
