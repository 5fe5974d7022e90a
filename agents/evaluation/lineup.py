"""What a run is to play: the instances of a suite or a sweep, each with its agents."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import islice
from numbers import Real
from typing import Any

from agents import registry
from agents.evaluation.suites import SUITES, Part, default_agents
from agents.playing.entrants import Entrant, make_entrants
from agents.playing.problems import Problem, make_problem
from agents.playing.test_sets import GENERATORS
from agents.support.spelling import as_words
from agents.support.terminal import printable
from imma_env import IMMAEnv, Instance
from imma_env.support.checks import MOST_SWEPT, unknown_name
from imma_env.support.hints import hint

Lineup = list[tuple[Problem, list[Entrant]]]
Usual = Callable[[Instance], Sequence[str]]


def parts_of_suite(suite: str, graphs: Sequence[str]) -> list[Part]:
    """Return those on the graphs that are named, or all."""
    if suite not in SUITES:
        raise unknown_name("suite", suite, SUITES)
    parts = SUITES[suite]()
    names = [
        part.name if part.source in GENERATORS else part.source.removeprefix("imma:")
        for part in parts
    ]
    if unknown := [graph for graph in graphs if graph not in names]:
        raise unknown_name("graph of this suite", unknown[0], dict.fromkeys(names))
    return [part for part, name in zip(parts, names, strict=True) if not graphs or name in graphs]


def at_own_budgets(parts: list[Part], budgets: Sequence[float]) -> list[Part]:
    """Keep those of a standard run's instances that have one of these budgets."""
    if any(part.source in GENERATORS for part in parts):
        raise ValueError(f"a test set has its own budgets; pick the sets with {hint(graphs=...)}")
    picked = []
    known: set[float] = set()
    for part in parts:
        own = part.budgets or (part.arguments.get("budget", _USUAL_BUDGET),)
        known.update(own)
        if pairs := [pair for pair in zip(own, part.episodes, strict=True) if pair[0] in budgets]:
            kept, episodes = zip(*pairs, strict=True)
            picked.append(part._replace(budgets=kept, episodes=episodes))
    if unknown := [budget for budget in budgets if budget not in known]:
        raise ValueError(
            f"budget {unknown[0]!r} would change the instances of the standard run; choose from "
            f"{', '.join(map(str, sorted(known)))}"
        )
    return picked


_ENV_PARAMETERS = inspect.signature(IMMAEnv).parameters
_USUAL_BUDGET = _ENV_PARAMETERS["budget"].default


def swept(parts: list[Part], sweep: Mapping[str, Any], given: Iterable[str]) -> list[Part]:
    """Return each part once for each value of the one argument in `sweep`.

    Args:
        given: The arguments that have one value for the whole run.
    """
    if not isinstance(sweep, Mapping) or len(sweep) != 1:
        raise ValueError(
            "sweep takes one argument and its values, such as {'beta': [0.2, 0.4]}; run again "
            "into the same folder for another"
        )
    ((name, values),) = sweep.items()
    if name not in _ENV_PARAMETERS.keys() - {"graph", "render_mode"}:
        raise unknown_name("argument to sweep", name, list(_ENV_PARAMETERS)[1:])
    if name in given:
        raise ValueError(f"{name} is both given and swept; keep one")
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise ValueError(f"sweep needs a list of values for {name}, got {values!r:.60}")
    values = at_most_a_sweep("sweep", values)
    values = [each.item() if getattr(each, "ndim", None) == 0 else each for each in values]
    texts = [_text(value, number) for number, value in enumerate(values, start=1)]
    if not texts or len(set(texts)) < len(texts):
        raise ValueError(f"sweep needs one or more different values for {name}, got {texts}")
    if name == "budget":
        return [part._replace(budgets=tuple(values)) for part in parts]
    return [
        part._replace(
            name=f"{part.name}, {name} {text}",
            arguments=part.arguments | {name: value},
            sweep=[printable(part.name), name, printable(text), _number(value)],
        )
        for part in parts
        for value, text in zip(values, texts, strict=True)
    ]


def at_most_a_sweep(name: str, values: Iterable[Any]) -> list[Any]:
    listed = list(islice(values, MOST_SWEPT + 1))
    if len(listed) > MOST_SWEPT:
        raise ValueError(f"{name} has more values than the limit of {MOST_SWEPT:,}; give fewer")
    return listed


def _text(value: Any, number: int) -> str:
    """Spell a value as its flag would. One that no flag can hold goes by its place."""
    words = ["None"] if value is None else as_words(value)
    return f"no. {number}" if words == ["..."] else " ".join(words)


def _number(value: Any) -> float | None:
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else None


def problems_of(
    parts: list[Part], budgets: Sequence[float] | None, arguments: Mapping[str, Any]
) -> list[Problem]:
    """Load each graph. These budgets and arguments go before a part's own."""
    problems = []
    for part in parts:
        own_budgets = part.budgets if budgets is None else budgets
        problem = make_problem(
            part.name, part.source, own_budgets, part.arguments | dict(arguments)
        )
        problem.sweep = part.sweep
        problems.append(problem)
    return problems


def without_declined(
    parts: list[Part], problems: list[Problem], entrants: list[Entrant], named: str | None
) -> tuple[list[Part], list[Problem]]:
    """Leave out the instances that the run's baseline declines, unless it declines them all."""
    usual = [each for each in entrants if each.record.kind in registry.BASELINES]
    baselines = [each for each in entrants if each.name == named] or usual or entrants[:1]
    kept = [
        place
        for place, problem in enumerate(problems)
        if any(each.fits(problem.instance) for each in baselines)
    ]
    if not kept:
        return parts, problems
    return [parts[place] for place in kept], [problems[place] for place in kept]


def with_own_agents(
    parts: list[Part], problems: list[Problem], usual: Usual = default_agents
) -> tuple[Lineup, list[str]]:
    """Pair each with its reference agents. Also name those that lack the train extra."""
    names = [
        own_agents(part, problem, usual) for part, problem in zip(parts, problems, strict=True)
    ]
    every = dict.fromkeys(name for own in names for name in own)
    lacking = [] if registry.has_train_extra() else list(filter(registry.needs_train_extra, every))
    entrants = {name: make_entrants(name)[0] for name in every if name not in lacking}
    lineup = [
        (problem, [entrants[name] for name in own if name in entrants])
        for problem, own in zip(problems, names, strict=True)
    ]
    kinds = {name.partition(",")[0] for name in lacking if "start=" not in name}
    return lineup, [name for name in registry.ENTRIES if name in kinds]


def own_agents(part: Part, problem: Problem, usual: Usual = default_agents) -> list[str]:
    names = part.agents or usual(problem.instance)
    has_weights = any(registry.has_specialist(env.instance) for env in problem.envs.values())
    return [name for name in names if name != "specialist" or has_weights]


def episodes_of(lineup: Lineup, parts: list[Part]) -> dict[tuple[str, float], int]:
    """Return the standard number of each instance. Another budget gets its graph's highest."""
    counts = {}
    for (problem, _), part in zip(lineup, parts, strict=True):
        by_budget = dict(zip(part.budgets or problem.envs, part.episodes, strict=False))
        for budget in problem.envs:
            counts[problem.name, budget] = by_budget.get(budget, max(part.episodes))
    return counts
