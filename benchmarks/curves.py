"""Draw the learning curves of runs of `train.py`, with a line for each seed."""

import json
from collections import defaultdict
from pathlib import Path
from typing import Any

import tyro
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00")
_RULES = {"ppo": "max-reach", "gnn": "credit-greedy", "specialist": "credit-greedy"}


def main(runs: tuple[Path, ...], /, out: Path = Path("docs/images/curves.png")) -> None:
    panels: dict[tuple[str, str], list[dict[str, Any]]] = defaultdict(list)
    for run in runs:
        path = run / "last.json" if (run / "last.json").exists() else run / "best.json"
        record = json.loads(path.read_text("utf-8"))
        config = record["config"]
        where = config["graph"] or config["env"] or "generated graphs"
        panels[config.get("policy", "ppo"), where].append(record)
    columns = min(len(panels), 3)
    figure = Figure(figsize=(10, 3.1 * -(-len(panels) // columns)), layout="constrained")
    for number, ((policy, where), records) in enumerate(panels.items(), start=1):
        axes = figure.add_subplot(-(-len(panels) // columns), columns, number)
        for record in records:
            seed, curve = record["config"]["seed"], record["curve"]
            steps, values = ([point[key] for point in curve] for key in ("steps", "value"))
            colour = _COLOURS[seed % len(_COLOURS)]
            axes.plot(steps, values, "o-", color=colour, markersize=3, label=f"seed {seed}")
        axes.axhline(records[0]["rule_percent"], color="#555", linestyle="--", label=_RULES[policy])
        axes.set(
            title=f"{policy}, on {where}", xlabel="steps", ylabel="% of greedy", xlim=(0, None)
        )
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False, fontsize=8)
    figure.savefig(out, dpi=100)


if __name__ == "__main__":
    tyro.cli(main)
