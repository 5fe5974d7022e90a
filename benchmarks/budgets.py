"""How the agents' time grows with the budget, and what the planners make of a large one."""

import time
from collections.abc import Iterator
from statistics import mean
from typing import Any

import agents
from agents.evaluation.record.best_known import shipped_records
from agents.evaluation.suites import IN_ONE_PASS, exact
from agents.playing.entrants import make_entrants
from agents.playing.episode import Player
from benchmarks.measure import Row, in_new_process
from imma_env import IMMAEnv, Uniform
from imma_env.support.threads import using_threads

_MAJORITY: dict[str, Any] = {"diffusion": "linear-threshold", "threshold": 0.5}
_ONE_WAVE = _MAJORITY | {"threshold": Uniform(0.3, 0.6), "beta": 1, "wave": "all"}
_UNDER_THE_CASCADE = (
    *("sampled-greedy", "certified-greedy", "pooled-greedy", "imm", "nonadaptive-sampled-greedy"),
    *("gnn", "ppo", "max-reach", "max-degree-prob", "max-degree", "max-prob", "random"),
    *IN_ONE_PASS,
)
_UNDER_THRESHOLDS = ("mc-greedy", "credit-greedy", "draft-greedy", "gnn", "search", "wave-search")
_SETTINGS: dict[str, tuple[dict[str, Any], tuple[str, ...]]] = {
    "cascade": ({}, _UNDER_THE_CASCADE),
    "threshold 0.5": (_MAJORITY, _UNDER_THRESHOLDS),
    "threshold 0.5, all willing": (_MAJORITY | {"beta": 1}, ("draft-greedy", "search")),
    "threshold 0.5, waves of 5": (_MAJORITY | {"wave": 5}, ("wave-search",)),
    "thresholds 0.3 to 0.6, all willing, one wave": (_ONE_WAVE, ("wave-search",)),
}


def _seconds(name: str, graph: str, budget: float, settings: dict[str, Any]) -> float:
    agent = make_entrants(name)[0].builder.ready()()
    return Player(IMMAEnv(graph, budget=budget, **settings), agent).play(0, 0).seconds


def tenfold() -> Iterator[Row]:
    """The ratio is 10 for time that grows as the budget does."""
    for setting, (arguments, names) in _SETTINGS.items():
        for name in names:
            small, large = (_seconds(name, "power-grid", x, arguments) for x in (40, 400))
            measure = f"seconds at budget 400 on power-grid, {name}, {setting}"
            yield Row(measure, f"{large:.3g}", f"{small:.3g} at 40", large / small)
    for beta in (1, None):
        seconds, megabytes = in_new_process(largest_episode, beta)
        who = "all willing" if beta else "default betas"
        yield Row(f"seconds at 988, search, {who}", f"{seconds:.3g}", f"peak {megabytes:,.0f} MB")


def largest_episode(beta: float | None) -> float:
    return _seconds("search", "power-grid", 988, _MAJORITY | {"beta": beta})


def long_plans() -> Iterator[Row]:
    """Pair `search` with `draft-greedy` at large budgets."""
    cases = {"netscience": 80, "cora-ml": 140, "power-grid": 400, "facebook": 200, "lastfm": 300}
    for graph, budget in cases.items():
        for beta, episodes in ((1, 2), (None, 10)):
            names = ["draft-greedy", "search"]
            settings: dict[str, Any] = _MAJORITY | {"beta": beta}
            board = agents.evaluate(graph, names, budgets=budget, episodes=episodes, **settings)
            (row,) = [row for row in board.rows if row["agent"] == "search"]
            percent = f"{row['percent']:.1f} ± {row['percent_high'] - row['percent']:.1f}"
            who = "all willing" if beta else "default betas"
            yield Row(f"% of draft-greedy, search, {graph} at {budget}, {who}", percent)


def restarts(seeds: range = range(1, 6)) -> Iterator[Row]:
    """Play `search,restarts=8` on two threads, on the instances of the suite `exact`."""
    for part in exact():
        for budget in part.budgets or ():
            env = IMMAEnv(part.source, budget=budget, **part.arguments)
            player = Player(env, agents.make("search", restarts=8))
            start = time.perf_counter()
            with using_threads(2):
                spread = mean(player.play(0, seed).spread for seed in seeds)
            seconds = (time.perf_counter() - start) / len(seeds)
            best = shipped_records()[env.instance.fingerprint].spread
            ours = f"{spread:,.1f} in {seconds:.1f} s"
            yield Row(f"{part.name} at {budget:g}", ours, f"best known {best:,}", spread / best)
