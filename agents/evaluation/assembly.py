"""From what a user asks for to a run that is ready, for Python and for the command alike."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from agents.evaluation.lineup import (
    Lineup,
    Usual,
    at_most_a_sweep,
    at_own_budgets,
    episodes_of,
    parts_of_suite,
    problems_of,
    swept,
    with_own_agents,
    without_declined,
)
from agents.evaluation.record import standard as standards
from agents.evaluation.record.store import SETTINGS, Store
from agents.evaluation.record.stored_graphs import way_on
from agents.evaluation.report.written import check_replaceable
from agents.evaluation.run import Execution
from agents.evaluation.suites import WITH_OWN_EPISODES, Part, default_agents
from agents.playing.entrants import make_entrants
from agents.playing.problems import Problem, name_graphs
from imma_env.support.hints import hint

_USUAL_EPISODES = 20


@dataclass
class Request:
    """The arguments of `evaluate` that say what is played. None means that one was not given.

    Attributes:
        usual_graphs: The graphs and the suite of a run that names neither.
        usual_agents: Names an instance's agents, where neither the user nor the suite does.
    """

    graphs: Any
    agents: Any
    budgets: Sequence[float] | None
    suite: str | None
    standard: bool
    sweep: Mapping[str, Any] | None
    episodes: int | None
    precision: float | None
    seed: int | None
    out: Path | None
    env_arguments: dict[str, Any] = field(default_factory=dict)
    usual_graphs: tuple[str | None, str | None] = (None, "built-in")
    usual_agents: Usual = default_agents


def assemble(request: Request, **settings: Any) -> tuple[Execution, Lineup, list[Part]]:
    """Check the request, load its graphs and pair each with its agents.

    Args:
        settings: The further fields of the `Execution`.
    """
    is_bare = request.graphs is None and request.suite is None
    has_only_show = is_bare and request.agents is None and settings["show"] is not None
    if is_bare:
        request.graphs, request.suite = request.usual_graphs
    if request.standard:
        _check_standard(request)
    if request.budgets is not None:
        request.budgets = at_most_a_sweep("budgets", request.budgets)
    if request.out:
        check_replaceable(request.out)
    usual_seed = standards.SEED if request.standard else 0
    execution = Execution(
        episodes=_USUAL_EPISODES if request.episodes is None else request.episodes,
        seed=usual_seed if request.seed is None else request.seed,
        precision=request.precision,
        standard=request.suite if request.standard else None,
        **settings,
    )
    if has_only_show and request.out and (request.out / SETTINGS).exists():
        return execution, [], []
    entrants = [] if request.agents is None else make_entrants(request.agents)
    parts = _parts(request)
    problems = _problems(request, parts)
    if is_bare and entrants:
        parts, problems = without_declined(parts, problems, entrants, execution.baseline)
    lineup = [(problem, entrants) for problem in problems]
    if not entrants and not request.standard:
        lineup, lacking = with_own_agents(parts, problems, request.usual_agents)
        if lacking:
            advice = "for want of the train extra: pip install '.[train]'"
            warnings.warn(f"running without {' and '.join(lacking)}, {advice}", stacklevel=3)
    is_open = request.episodes is None and request.precision is None
    if request.standard or (request.suite in WITH_OWN_EPISODES and is_open):
        execution.own_episodes = episodes_of(lineup, parts)
    for problem in problems:
        if size := problem.test_set and problem.test_set.size:
            if request.precision is not None:
                raise ValueError(f"precision cannot add graphs to the list {problem.name!r}")
            if request.episodes is None:
                (budget,) = problem.envs
                execution.own_episodes[problem.name, budget] = size
    return execution, lineup, parts


def _check_standard(request: Request) -> None:
    if request.suite not in standards.SUITES:
        suites = ", ".join(standards.SUITES)
        raise ValueError(f"{hint(standard=True)} needs {hint(suite=...)} with one of {suites}")
    changes = {name: getattr(request, name) for name in ("episodes", "precision", "seed", "sweep")}
    given = [name for name, value in (changes | request.env_arguments).items() if value is not None]
    if given:
        raise ValueError(
            f"{hint(**{min(given): ...})} would change the instances or the worlds of the standard "
            f"run; leave out either it or {hint(standard=...)}"
        )


def _parts(request: Request) -> list[Part]:
    """Return the graphs that were named, or those parts of the suite, for each value of a sweep."""
    graphs, given = request.graphs, request.env_arguments
    if request.suite is None:
        parts = [Part(name, source, None) for name, source in name_graphs(graphs).items()]
    else:
        names = [graphs] if isinstance(graphs, str) else graphs or []
        if not isinstance(names, list | tuple):
            raise ValueError("with a suite, graphs picks among its own by name; give a list")
        parts = parts_of_suite(request.suite, names)
    changed = {*given, *(request.sweep or ())}
    if request.suite == "built-in" and changed & {"diffusion", "beta", "wave"}:
        # Its own agents may not fit, and a part that is named for its model would belie that.
        kept = [part for part in parts if not changed & part.arguments.keys()]
        parts = [part._replace(agents=()) for part in kept]
    if request.standard and request.budgets is not None:
        return at_own_budgets(parts, request.budgets)
    if request.sweep is None:
        return parts
    return swept(parts, request.sweep, [*given, *([] if request.budgets is None else ["budget"])])


def _problems(request: Request, parts: list[Part]) -> list[Problem]:
    try:
        budgets = None if request.standard else request.budgets
        return problems_of(parts, budgets, request.env_arguments)
    except ValueError as error:
        if request.out is None or not (request.out / SETTINGS).exists():
            raise
        # The folder may have read this file with the defaults of an earlier release.
        stored = Store(request.out).graphs
        ways = [way_on(part.name, stored[part.name]) for part in parts if part.name in stored]
        if not any(ways):
            raise
        raise type(error)(f"{error} ({'; '.join(filter(None, ways))})") from None
