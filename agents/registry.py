"""Agents by name. Entries are import strings, so nothing loads until it is asked for."""

import importlib
import importlib.util
import inspect
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, cast

from agents.protocol import Agent, BaseAgent
from agents.support.agent_text import parse_agent
from agents.support.importing import AgentFile, as_agents_code, import_file
from imma_env import Instance
from imma_env.support.checks import unknown_name

ENTRIES = {
    "sampled-greedy": "agents.reference.adaptive:SampledGreedy",
    "certified-greedy": "agents.reference.adaptive:CertifiedGreedy",
    "mc-greedy": "agents.reference.adaptive:MonteCarloGreedy",
    "pooled-greedy": "agents.reference.adaptive:PooledGreedy",
    "credit-greedy": "agents.reference.planners:CreditGreedy",
    "draft-greedy": "agents.reference.planners:DraftGreedy",
    "search": "agents.reference.planners:Search",
    "wave-search": "agents.reference.planners:WaveSearch",
    "one-beta-greedy": "agents.reference.beta_bounds:OneBetaGreedy",
    "true-beta-greedy": "agents.reference.beta_bounds:TrueBetaGreedy",
    "nonadaptive-mc-greedy": "agents.reference.nonadaptive:NonAdaptiveMonteCarloGreedy",
    "nonadaptive-sampled-greedy": "agents.reference.nonadaptive:NonAdaptiveSampledGreedy",
    "imm": "agents.reference.nonadaptive:IMM",
    "seed-set": "agents.reference.seed_set:SeedSetAgent",
    "random": "agents.reference.heuristics:Random",
    "max-degree": "agents.reference.heuristics:MaxDegree",
    "max-prob": "agents.reference.heuristics:MaxProb",
    "max-degree-prob": "agents.reference.heuristics:MaxDegreeProb",
    "max-reach": "agents.reference.heuristics:MaxReach",
    "exact-greedy": "agents.reference.exact:ExactGreedy",
    "optimal": "agents.reference.exact:Optimal",
    "ppo": "agents.learning.ppo.agent:LearnedPolicy",
    "gnn": "agents.learning.gnn.agent:GraphPolicy",
    "mpnn": "agents.learning.mpnn.agent:MessagePassingPolicy",
    "specialist": "agents.learning.specialist.agent:Specialist",
    "touplegdd": "agents.learning.published.agent:ToupleGDDAgent",
    "bigdn": "agents.learning.published.agent:BiGDNAgent",
    "s2v-dqn": "agents.learning.published.agent:S2VDQNAgent",
    "sb3": "agents.learning.sb3.agent:SavedModel",
}
BASELINES = ("sampled-greedy", "mc-greedy")  # an instance's baseline is the first that fits it
ORACLE = "true-beta-greedy"  # the one agent that may see into the world, and so gets no rank
BETA_BOUNDS = ("one-beta-greedy", ORACLE)
SEED_SET = "seed-set"
SPECIALISTS = Path(__file__).parent / "learning" / "specialist" / "shipped"  # GRAPH-FINGERPRINT
_TRAIN_EXTRA = ("torch", "stable_baselines3", "sb3_contrib", "safetensors", "tensorboard")


class BrokenModuleError(ImportError):
    """An agent's module is there, and its own code raised."""


def make(name: str, /, **options: Any) -> Agent:
    """Build an agent.

    Args:
        name: A built-in agent's name, `file.py:Class` or `module:Class`.
        options: The arguments of its constructor.

    Returns:
        The agent. Call its `reset` before its first `act`.

    Raises:
        ValueError: If the name or an option is unknown, or an option's value is faulty.
        ModuleNotFoundError: If the agent needs the `train` extra, and that is not installed.
    """
    factory = resolve(name)
    check_options(name, factory, options)
    with as_agents_code(file_module_name(name)):
        return factory(**options)


def is_built_in(name: str, options: dict[str, Any]) -> bool:
    """Tell whether an agent is ours, and runs no code of a user's."""
    start = str(options.get("start") or name)
    return name in ENTRIES and name != SEED_SET and start.partition(",")[0] in ENTRIES


def fits(name: str, instance: Instance) -> bool:
    """Tell whether a built-in agent is made for this instance's diffusion."""
    return bool(cast(type[BaseAgent], resolve(name)).fits(instance.model))


def has_specialist(instance: Instance) -> bool:
    """Tell whether weights of `specialist` are shipped for this instance."""
    return any(SPECIALISTS.glob(f"*-{instance.fingerprint}"))


def first_that_fits(names: Iterable[str], instance: Instance) -> str:
    return next(name for name in names if fits(name, instance))


def describe(name: str) -> str:
    """Return the first line of an agent's docstring, and its options."""
    try:
        factory = resolve(name)
    except ModuleNotFoundError:
        return "Needs the train extra."
    summary = (factory.__doc__ or "").splitlines()[0]
    options = [
        each.name if each.default is each.empty else f"{each.name}={each.default}"
        for each in inspect.signature(factory).parameters.values()
    ]
    return f"{summary} Options: {', '.join(options)}" if options else summary


def has_train_extra() -> bool:
    return all(importlib.util.find_spec(module) for module in _TRAIN_EXTRA)


def needs_train_extra(name: str) -> bool:
    """The name may have options after it, as on the command line."""
    source, options = parse_agent(name)
    names = (source, str(options.get("start")))
    return any(ENTRIES.get(each, each).startswith("agents.learning.") for each in names)


def require_train_extra(user: str) -> None:
    if not has_train_extra():
        raise ModuleNotFoundError(
            f"{user} needs the train extra; in IMMA's folder run: pip install '.[train]'"
        )


def resolve(name: str) -> Callable[..., Agent]:
    """Import an agent's class or factory, without building it."""
    location, _, attribute = ENTRIES.get(name, name).rpartition(":")
    if not location:
        raise unknown_name("agent", name, ENTRIES)
    if location.startswith("agents.learning."):
        require_train_extra(f"agent {name!r}")
    path = _path_of(location)
    if path and not path.is_file():
        raise FileNotFoundError(f"agent {name!r}: there is no file {location!r}; check the path")
    try:
        if path:
            module = import_file(AgentFile(path, path.read_bytes()))
        else:
            module = importlib.import_module(location)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{location}.".startswith(f"{error.name}."):
            raise ValueError(
                f"agent {name!r}: there is no module {location!r}; for a file, write file.py:Class"
            ) from None
        raise BrokenModuleError(f"importing {location} raised {error!r}") from error
    if not callable(getattr(module, attribute, None)):
        public = [key for key, value in vars(module).items() if callable(value) and key[0] != "_"]
        raise ValueError(f"{location}: {unknown_name('class', attribute, public)}")
    factory: Callable[..., Agent] = getattr(module, attribute)
    return factory


def check_options(name: str, factory: Callable[..., Agent], options: dict[str, Any]) -> None:
    """Raise a `ValueError` unless the factory takes these options."""
    signature = inspect.signature(factory)
    takes_any = any(each.kind is each.VAR_KEYWORD for each in signature.parameters.values())
    unknown = options.keys() - signature.parameters.keys()
    if unknown and not takes_any:
        misspelt = unknown_name("option", min(unknown), signature.parameters)
        raise ValueError(f"agent {name!r}: {misspelt}")
    try:
        signature.bind(**options)
    except TypeError as error:
        raise ValueError(f"agent {name!r}: {error}") from None


def file_module_name(name: str) -> str | None:
    """Return the name under which `file.py:Class` is imported, or None for any other agent."""
    path = _path_of(name.rpartition(":")[0])
    return AgentFile(path, path.read_bytes()).module_name if path else None


def _path_of(location: str) -> Path | None:
    return Path(location).expanduser().resolve() if location.endswith(".py") else None


def make_vec_env(
    env_id: str,
    num_envs: int,
    *,
    node_features: bool = False,
    shortlist: int | None = None,
    **arguments: Any,
) -> Any:
    """Make the native vector env as a Stable-Baselines3 `VecEnv`, with action masks.

    Args:
        env_id: An IMMA id.
        num_envs: The number of episodes that step together.
        node_features: Whether to observe as `NodeFeatures` does.
        shortlist: The size of a `Shortlist` to observe and act on instead.
        arguments: As for `gym.make`.

    Returns:
        The `VecEnv`.

    Raises:
        ValueError: If both observations are asked for, or an argument is faulty.
        ModuleNotFoundError: If the `train` extra is not installed.
    """
    require_train_extra("make_vec_env")
    module = importlib.import_module("agents.learning.sb3.vec_env")
    return module.NativeVecEnv(env_id, num_envs, node_features, shortlist, **arguments)
