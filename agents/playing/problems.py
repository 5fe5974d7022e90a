"""The instances of a leaderboard: a named graph with its settings, at some budgets."""

import contextlib
import json
import os
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import gymnasium as gym

from agents.cli.flags import instance_flags
from agents.cli.terminal import printable
from agents.protocol import INSTANCE_FLAGS
from imma_env import IMMAEnv, Instance, TruncatedNormal, Uniform, load_graph
from imma_env.diffusion import DEFAULT_MODEL
from imma_env.graphs.generators import generator_of
from imma_env.graphs.options import NAMES as READING_OPTIONS
from imma_env.problem.instance import check_budget
from imma_env.registration import IDS
from imma_env.support.arrays import digest
from imma_env.support.checks import unknown_name


@dataclass
class Problem:
    name: str
    envs: dict[float, IMMAEnv]  # by budget; they share one graph
    description: str
    fingerprint: str  # of everything but the budget
    arguments: dict[str, Any]  # the env's, less the budget
    origin: list[Any] | None  # the source and its settings, where JSON can hold them

    def training_flags(self, budget: float) -> str:
        if self.origin is None:
            return INSTANCE_FLAGS
        source, settings = self.origin
        kind = "env" if source.removeprefix("imma_env:") in gym.registry else "graph"
        return instance_flags({kind: source} | settings | {"budget": budget})

    def env(self, budget: float) -> IMMAEnv:
        with warnings.catch_warnings(action="ignore"):  # the first env has given them
            return IMMAEnv(budget=budget, **self.arguments)

    @property
    def instance(self) -> Instance:
        return next(iter(self.envs.values())).instance


def env_arguments(source: Any, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return `IMMAEnv`'s arguments for an env id or any source of a graph, loading it once."""
    base = {"graph": source}
    if isinstance(source, str) and source.removeprefix("imma_env:") in gym.registry:
        spec = gym.spec(source.removeprefix("imma_env:"))
        if spec.entry_point not in (IMMAEnv, gym.spec("IMMA-v0").entry_point):
            raise ValueError(f"{source!r} is not an IMMA env; choose from {', '.join(IDS)}")
        base = {"graph": "social"} | spec.kwargs
    elif (
        isinstance(source, str)
        and re.fullmatch(r"(?i)IMMA[\w-]*", source)
        and not Path(source).exists()
    ):
        raise unknown_name("env id", source, IDS)
    arguments = base | dict(overrides)
    if not generator_of(arguments["graph"]):
        model = arguments.pop("edge_probability", None)
        reading = {name: arguments[name] for name in READING_OPTIONS if name in arguments}
        arguments.pop("normalize", None)
        directed = arguments.pop("directed", None)
        arguments["graph"] = load_graph(arguments["graph"], directed, model, **reading)
        if model == "trivalency":  # the env draws these from its own seed
            arguments["edge_probability"] = model
    return arguments


def make_problem(
    name: str, source: Any, budgets: Sequence[float] | None, overrides: Mapping[str, Any]
) -> Problem:
    arguments = env_arguments(source, overrides)
    env = IMMAEnv(**arguments)
    chosen = [env.instance.budget] if budgets is None else list(map(check_budget, budgets))
    if not chosen:
        raise ValueError("budgets is empty; give at least one")
    description = (
        "a new graph each episode; the first has " if generator_of(arguments["graph"]) else ""
    )
    description += str(env.instance.graph)
    if env.instance.diffusion != DEFAULT_MODEL:
        description += f"; {env.instance.describe_diffusion()}"
    arguments.pop("budget", None)
    origin = None
    with contextlib.suppress(TypeError, ValueError):
        given = [os.fspath(source), dict(overrides)]
        origin = json.loads(json.dumps(given, default=_plain, allow_nan=False))
    problem = Problem(printable(name), {}, description, fingerprint(env), arguments, origin)
    problem.envs = {budget: problem.env(budget) for budget in chosen}
    return problem


def _plain(value: Any) -> Any:
    return value.to_dict() if isinstance(value, Uniform | TruncatedNormal) else os.fspath(value)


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
    sources = list(graphs) if isinstance(graphs, list | tuple) else [graphs]
    if not all(isinstance(source, str | os.PathLike) for source in sources):
        raise TypeError("graphs in memory need names; pass a mapping such as {'mine': graph}")
    paths = list(dict.fromkeys(map(os.fspath, sources)))
    names = [Path(path).name for path in paths]
    return {
        name if names.count(name) == 1 else path: path
        for name, path in zip(names, paths, strict=True)
    }
