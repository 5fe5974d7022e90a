"""The instances of a leaderboard: a named graph with its settings, at some budgets."""

import json
import os
import re
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from agents.planning.situation import has_sure_answers
from agents.playing.description import describe_settings, describe_test_set
from agents.playing.test_sets import GENERATORS, TestSet, as_test_set
from agents.protocol import INSTANCE_FLAGS
from agents.support.spelling import instance_flags
from agents.support.terminal import printable
from imma_env import IMMAEnv, Instance, load_graph
from imma_env.env import at_budget
from imma_env.graphs.generators import generator_of
from imma_env.graphs.options import NAMES as READING_OPTIONS
from imma_env.problem.distributions import Distribution
from imma_env.problem.instance import check_budget
from imma_env.registration import IDS
from imma_env.support.arrays import as_floats, digest
from imma_env.support.checks import unknown_name

CHOOSE_ONCE = "choose_once"
_READY = (Instance, gym.Env)  # sources that bring their own settings
_OF_MAKE = (gym.wrappers.OrderEnforcing, gym.wrappers.PassiveEnvChecker)


@dataclass
class Problem:
    """One graph of a leaderboard, with its settings.

    Attributes:
        envs: By budget. They share one graph.
        graph_text, settings: What reports say of it.
        fingerprint: Of everything but the budget.
        origin: The source and the settings that were given, where JSON can hold them.
        sweep: Where it stands in a sweep, if it is in one.
        choose_once: Whether each agent chooses one set of seed nodes for all worlds.
        test_set: If there is one, `envs` has only its first instance, under the middle budget.
    """

    name: str
    envs: dict[float, IMMAEnv]
    graph_text: str
    settings: list[str]
    fingerprint: str
    origin: list[Any] | None
    sweep: list[Any] | None = None
    choose_once: bool = False
    test_set: TestSet | None = None

    @property
    def description(self) -> str:
        return "; ".join([self.graph_text, *self.settings])

    def training_flags(self, budget: float) -> str:
        """Return the flags with which `train.py` would make this instance."""
        if self.origin is None or self.test_set:
            return INSTANCE_FLAGS
        source, settings = self.origin
        kind = "env" if source.removeprefix("imma_env:") in gym.registry else "graph"
        return instance_flags({kind: source} | settings | {"budget": budget, CHOOSE_ONCE: None})

    def at_budget(self, budget: float) -> "Problem":
        """Return the problem with one new env, at this budget."""
        return replace(self, envs={budget: at_budget(next(iter(self.envs.values())), budget)})

    def env_of_episode(self, budget: float, seed: int, episode: int) -> IMMAEnv:
        if self.test_set:
            return IMMAEnv.from_instance(self.test_set.instance(seed, episode))
        return self.envs[budget]

    @property
    def has_no_luck(self) -> bool:
        """Whether an agent that acts alike sees the same in every world."""
        env = next(iter(self.envs.values()))
        is_sure = env.instance.model.is_certain and has_sure_answers(env.instance)
        return is_sure and not self.test_set and _is_fixed(env)

    @property
    def instance(self) -> Instance:
        return next(iter(self.envs.values())).instance


def env_arguments(source: Any, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return `IMMAEnv`'s arguments for an env id or any source of a graph, loading it once."""
    arguments = arguments_of(source) | dict(overrides)
    if generator_of(arguments["graph"]):
        return arguments
    edge_probability = arguments.pop("edge_probability", None)
    directed = arguments.pop("directed", None)
    reading = {name: arguments[name] for name in READING_OPTIONS if name in arguments}
    for name in ("normalize", "reverse"):  # they must not be done twice
        arguments.pop(name, None)
    arguments["graph"] = load_graph(arguments["graph"], directed, edge_probability, **reading)
    if edge_probability == "trivalency":  # the env draws these from its own seed
        arguments["edge_probability"] = edge_probability
    return arguments


def arguments_of(source: Any) -> dict[str, Any]:
    """Return the arguments of an env id, or else the source as `graph`."""
    if not isinstance(source, str):
        return {"graph": source}
    env_id = source.removeprefix("imma_env:")
    if env_id in gym.registry:
        spec = gym.spec(env_id)
        if spec.entry_point not in (IMMAEnv, gym.spec("IMMA-v0").entry_point):
            raise ValueError(f"{source!r} is not an IMMA env; choose from {', '.join(IDS)}")
        return {"graph": "social"} | spec.kwargs
    if re.fullmatch(r"(?i)IMMA[\w-]*", source) and not Path(source).exists():
        raise unknown_name("env id", source, IDS)
    return {"graph": source}


def make_problem(
    name: str, source: Any, budgets: Sequence[float] | None, overrides: Mapping[str, Any]
) -> Problem:
    """Make an env for each budget, or for its own if None.

    Args:
        source: A graph, an env id, an env, an `Instance` or a test set.
        overrides: The env's arguments, and perhaps `CHOOSE_ONCE`.
    """
    if isinstance(source, str) and source in GENERATORS:
        source, overrides = GENERATORS[source](**overrides), {}
    if test_set := as_test_set(source):
        if overrides or budgets is not None:
            raise ValueError(
                f"the test set {name!r} brings all its settings, so "
                f"{min(overrides, default='budgets')} "
                "cannot be given or swept; make its instances with that"
            )
        return _test_set_problem(printable(name), test_set)
    given = {key: value for key, value in overrides.items() if key != CHOOSE_ONCE}
    choose_once = overrides.get(CHOOSE_ONCE, False)
    arguments = None if isinstance(source, _READY) else env_arguments(source, given)
    env = IMMAEnv(**arguments) if arguments else _ready_env(name, source, given)
    budgets = [env.instance.budget] if budgets is None else list(map(check_budget, budgets))
    if not budgets:
        raise ValueError("budgets is empty; give at least one")
    envs = {budget: at_budget(env, budget) for budget in budgets}
    graph_text = str(env.instance.graph)
    if not _is_fixed(env):
        graph_text = f"a new instance each episode; the first has {graph_text}"
    settings = describe_settings(env.instance, arguments)
    origin = _origin(source, overrides)
    problem = Problem(printable(name), envs, graph_text, settings, fingerprint(env), origin)
    if choose_once:
        _require_fixed_sets(problem.name, env)
        problem.choose_once = True
        problem.fingerprint = digest(problem.fingerprint, CHOOSE_ONCE)
        problem.settings.append("each agent chooses once for all worlds")
    return problem


def _test_set_problem(name: str, test_set: TestSet) -> Problem:
    sample, source, origin = test_set.sample(), test_set.source, None
    for kind, generator in GENERATORS.items():
        if type(source) is generator:
            ranges = {"num_nodes": source.num_nodes, "budget": source.budget}
            origin = _origin(kind, ranges | source.arguments)
    envs = {sum(test_set.ranges()[1]) / 2: IMMAEnv.from_instance(sample[0])}
    graph_text, *settings = describe_test_set(test_set, sample)
    fingerprint = test_set.fingerprint(sample)
    return Problem(name, envs, graph_text, settings, fingerprint, origin, test_set=test_set)


def _ready_env(name: str, source: Any, arguments: dict[str, Any]) -> IMMAEnv:
    """Return an env of its own, so that the user's stays as it is."""
    if others := arguments.keys() - {"budget"}:
        raise ValueError(
            f"{name!r} brings all its settings, so {min(others)} cannot be given or swept; make an "
            "env with it, or pass the graph"
        )
    env = IMMAEnv.from_instance(source) if isinstance(source, Instance) else source.unwrapped
    if not isinstance(env, IMMAEnv):
        raise ValueError(f"{name!r} is not an IMMA env; make one of {', '.join(IDS)}")
    while isinstance(source, gym.Wrapper):
        if not isinstance(source, _OF_MAKE):
            wrapper = type(source).__name__
            warnings.warn(f"agents play {name!r} without its wrapper {wrapper}", stacklevel=2)
        source = source.env
    return at_budget(env, arguments.get("budget", env.instance.budget))


def _require_fixed_sets(name: str, env: IMMAEnv) -> None:
    """Choosing once changes nothing only if an agent would see the same in every world."""
    instance = env.instance
    sees_no_answer = instance.is_one_wave and instance.max_trials.max() <= 1
    if not (_is_fixed(env) and sees_no_answer and instance.has_known_betas):
        raise ValueError(
            f"choose_once needs one instance with known betas, wave='all' and max_trials=1, "
            f"unlike {name!r}; give those, or leave it out"
        )


def _is_fixed(env: IMMAEnv) -> bool:
    """Tell whether every episode has the same instance."""
    other = at_budget(env, 0)
    instance = other.instance
    other.reset(seed=0)
    return other.instance is instance


def _origin(source: Any, overrides: Mapping[str, Any]) -> list[Any] | None:
    try:
        given = [os.fspath(source), dict(overrides)]
        origin: list[Any] = json.loads(json.dumps(given, default=_plain, allow_nan=False))
    except (TypeError, ValueError):  # something was given in memory
        return None
    return origin


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        return as_floats(value).item() if isinstance(value, np.floating) else value.item()
    return value.to_dict() if isinstance(value, Distribution) else os.fspath(value)


def fingerprint(env: IMMAEnv) -> str:
    """Hash the instances of a few resets, which covers those that are drawn anew."""
    parts = []
    for seed in range(3):
        env.reset(seed=seed)
        parts.append(replace(env.instance, budget=0).fingerprint)
    return digest(*parts)


def name_graphs(graphs: Any) -> dict[str, Any]:
    """Name a file by its own name, or by its path where two would clash."""
    if isinstance(graphs, Mapping):
        return {str(name): source for name, source in graphs.items()}
    if isinstance(graphs, _READY):
        return {"instance": graphs}
    if as_test_set(graphs):
        return {"test set": graphs}
    sources = list(graphs) if isinstance(graphs, list | tuple) else [graphs]
    if not all(isinstance(source, str | os.PathLike) for source in sources):
        raise TypeError("graphs in memory need names; pass a mapping such as {'mine': graph}")
    paths = list(dict.fromkeys(map(os.fspath, sources)))
    counts = Counter(Path(path).name for path in paths)
    return {Path(path).name if counts[Path(path).name] == 1 else path: path for path in paths}
