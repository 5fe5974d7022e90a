"""Draw the learning curves of runs of `train.py`, with a line for each seed."""

import math
from collections import defaultdict
from itertools import cycle
from pathlib import Path

import tyro
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from agents.learning import checkpoint
from agents.learning.checkpoint import RunRecord

_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00")
_MOST_COLUMNS = 3


def read_run(run: Path) -> RunRecord:
    """Return the run's longest record. A shipped policy has only that of its best checkpoint."""
    paths = checkpoint.saved_in(run)
    if not paths:
        raise SystemExit(f"error: {run} has no checkpoint; name the --out folder of a run")
    return checkpoint.load_latest(paths).record


def draw(records: list[RunRecord]) -> Figure:
    """Draw a panel for each group of comparable runs, and one legend for all."""
    panels = _comparable_runs(records)
    columns = min(len(panels), _MOST_COLUMNS)
    rows = math.ceil(len(panels) / columns)
    figure = Figure(figsize=(10, 3.1 * rows), layout="constrained")
    seeds = sorted({record["config"]["seed"] for record in records})
    colours = dict(zip(seeds, cycle(_COLOURS)))
    for number, runs in enumerate(panels, start=1):
        axes = figure.add_subplot(rows, columns, number)
        _draw_panel(axes, runs, colours)
    _add_legend(figure)
    return figure


def _comparable_runs(records: list[RunRecord]) -> list[list[RunRecord]]:
    """Group the runs that are of one policy, and were validated in the same worlds."""
    groups: dict[tuple[object, ...], list[RunRecord]] = defaultdict(list)
    for record in records:
        worlds = record["instances"], record["config"]["eval_episodes"]
        groups[_title(record), worlds].append(record)
    return list(groups.values())


def _add_legend(figure: Figure) -> None:
    """Name each line once, however many panels have it."""
    by_label = {line.get_label(): line for axes in figure.axes for line in axes.lines}
    figure.legend(handles=by_label.values(), loc="outside lower center", ncols=6, frameon=False)


def _title(record: RunRecord) -> str:
    config = record["config"]
    where = config["graph"] or config["env"] or "generated graphs"
    return f"{config.get('policy', 'ppo')}, on {where}"


def _draw_panel(axes: Axes, records: list[RunRecord], colours: dict[int, str]) -> None:
    for record in sorted(records, key=lambda record: record["config"]["seed"]):
        steps = [point["steps"] for point in record["curve"]]
        values = [point["value"] for point in record["curve"]]
        seed = record["config"]["seed"]
        axes.plot(steps, values, "o-", markersize=3, color=colours[seed], label=f"seed {seed}")
    axes.axhline(records[0]["rule_percent"], color="#555", linestyle="--", label="a fixed rule")
    axes.set_title(_title(records[0]), parse_math=False)
    axes.set(xlabel="steps", ylabel="% of greedy", xlim=(0, None))
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.spines[["top", "right"]].set_visible(False)


def main(runs: tuple[Path, ...], /, out: Path = Path("curves.png")) -> None:
    """Draw the learning curves of some runs.

    Args:
        runs: Their folders.
        out: The picture to write.
    """
    if not runs:
        raise SystemExit("error: name the folder of at least one run")
    draw([read_run(run) for run in runs]).savefig(out, dpi=100)
    print(f"wrote {out}")


if __name__ == "__main__":
    tyro.cli(main)
