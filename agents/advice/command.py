"""`imma-advise`."""

import codecs
import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import rich.box
import rich.table

from agents.advice.advise import Advice, advise
from agents.advice.log import read_log
from agents.cli.flags import Count, EnvFlags, Folder, Number, Word, parse_flags
from agents.cli.terminal import command_line, console, printable, say
from agents.playing.problems import env_arguments
from agents.support.files import as_text, csv_lines, write_atomically
from imma_env import IMMAEnv, Instance, TruncatedNormal
from imma_env.graphs.generators import generator_of
from imma_env.registration import IDS

_HEADINGS = ("name", "chance of a yes", "cost", "asked before")


@dataclass
class AdviseConfig(EnvFlags):
    """Say whom to ask next in a campaign, and forecast how far it will spread."""

    graph: Word = None
    """The network: a file, a data set's name or an env id."""
    budget: Number = None
    """The budget of the whole campaign, with what the log has spent. Default: 50."""
    log: Word = None
    """A table with a row for each event so far: a name, and yes, no or reached."""
    wave: int = 1
    """How many people to ask at once."""
    agent: Word = None
    """An agent as imma-evaluate takes one. By default the best that fits and needs no torch."""
    simulations: Count = None
    """The campaigns behind the forecast. By default 30 to 400."""
    seed: int = 0
    """The random seed. One seed gives one answer."""
    out: Folder = None
    """A CSV file to write the wave to."""


def main(words: Sequence[str] | None = None) -> None:
    with command_line(after_interrupt="the log is as it was"):
        config = parse_flags(AdviseConfig, words)
        instance, given = _instance(config)
        if str(Path.cwd()) not in sys.path:
            sys.path.append(str(Path.cwd()))  # for module:Class, as under `python -m`
        say(f"{config.graph}: {instance.graph}; {instance.describe_diffusion()}")
        so_far = (
            read_log(config.log, instance.graph.labels, config.encoding) if config.log else ((), {})
        )
        settings: dict[str, Any] = {"agent": config.agent, "simulations": config.simulations}
        advice = advise(instance, *so_far, config.wave, config.seed, progress=True, **settings)
        reached, left = int(advice.state.active.sum()), advice.state.budget_left
        say(f"So far {reached:,} have the message, and {left:g} of {instance.budget:g} is left.")
        _show_wave(advice, config)
        say(
            f"The model's forecast, if such waves follow until the budget ends: "
            f"{advice.spread:,.1f} people in all."
        )
        interval = f"{advice.spread_low:,.1f} to {advice.spread_high:,.1f}"
        say(
            f"That is a mean of {advice.simulations:,} campaigns, with the 95% interval {interval}."
        )
        say("It is no better than what the model is told. It rests on:")
        for line in ["no one else having the message yet", *_defaults(instance, given)]:
            say(f"- {line}")


def _instance(config: AdviseConfig) -> tuple[Instance, dict[str, Any]]:
    """Return the instance, and the arguments that flags or an id have set."""
    if config.graph is None:
        raise ValueError("--graph is missing; name the file of your network")
    inputs = [Path(x).expanduser().resolve() for x in (config.graph, config.log, config.nodes) if x]
    if config.out and config.out.expanduser().resolve() in inputs:
        raise ValueError(f"--out would overwrite {config.out}, which is an input; name a new file")
    flags = config.env_arguments() | ({} if config.budget is None else {"budget": config.budget})
    arguments = env_arguments(config.graph, flags)
    if generator_of(arguments["graph"]) or arguments.get("resample"):
        raise ValueError(
            "a campaign has one graph and one set of betas; leave out what draws them anew"
        )
    of_id = IDS.get(config.graph.removeprefix("imma_env:"), {})
    return IMMAEnv(**arguments).instance, of_id | flags


def _show_wave(advice: Advice, config: AdviseConfig) -> None:
    instance, trials = advice.instance, advice.state.trials
    rows = [
        (str(label), f"{instance.beta[x]:.3g}", f"{instance.cost[x, trials[x]]:g}", str(trials[x]))
        for label, x in zip(advice.ask, advice.nodes, strict=True)
    ]
    if config.out:
        cells = [_HEADINGS, *((as_text(name), *rest) for name, *rest in rows)]
        config.out.expanduser().parent.mkdir(parents=True, exist_ok=True)
        write_atomically(config.out.expanduser(), codecs.BOM_UTF8 + csv_lines(cells))  # for Excel
    if not rows:
        return say("Ask no one: the budget covers no one else who might accept.")
    short = f", as no more fit or are needed (--wave is {config.wave})" * (len(rows) < config.wave)
    say("")
    say(f"{advice.agent} advises asking {len(rows)} next{short}:")
    table = rich.table.Table(box=rich.box.SIMPLE_HEAD)
    for name in _HEADINGS:
        table.add_column(name, justify="left" if name == "name" else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(printable, row))
    console().print(table)


def _defaults(instance: Instance, given: dict[str, Any]) -> list[str]:
    """Name what the user has not set. A table or attributes may have set it for some people."""
    drawn = {x: given[x] for x in ("instance_seed", "beta") if x in given}
    is_random = isinstance(drawn.get("beta", TruncatedNormal()), TruncatedNormal)
    with warnings.catch_warnings(action="ignore"):
        plain = IMMAEnv(instance.graph, **drawn).instance
    everyone = instance.graph.num_nodes
    by_person = {
        "beta": (is_random * (instance.beta == plain.beta), "RANDOM betas (chances of a yes)"),
        "cost": (instance.cost[:, 0] == 1, "a cost of 1"),
        "max_trials": (instance.max_trials == 5, "at most 5 trials"),
    }
    if instance.threshold is not None:
        by_person["threshold"] = (
            (instance.threshold == (0, 1)).all(axis=1),
            "unknown thresholds, 0 to 1,",
        )
    lines = []
    for name, (holds, what) in by_person.items():
        if holds.any() and (name == "beta" or name not in given):
            whom = "everyone" if holds.all() else f"{holds.sum():,} of {everyone:,} people"
            lines.append(
                f"{what} for {whom}; give --{name.replace('_', '-')} or a column in --nodes"
            )
    shared = {
        "edge_probability": "the default probabilities, 1 over the target's number of ties",
        "diffusion": "the default spread, an independent cascade",
        "cost_growth": "the default that each retry costs 1.2 times the last",
        "budget": "the default budget of 50",
    }
    lines += [f"{y}; give --{x.replace('_', '-')}" for x, y in shared.items() if x not in given]
    return lines + ["RANDOM probabilities"] * (given.get("edge_probability") == "trivalency")


if __name__ == "__main__":
    main()
