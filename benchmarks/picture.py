"""Draw the README's picture from the two standing results folders."""

import json
from pathlib import Path

import tyro
from matplotlib.figure import Figure

_TITLES = ("Independent cascade:\ngreedy is all that is needed", "Threshold 0.5:\nlearning wins")
_COLOURS = {
    "gnn": "#0072B2",
    "search": "#009E73",
    "credit-greedy": "#E69F00",
    "max-degree-prob": "#999999",
}


def main(cascade: Path, majority: Path, out: Path = Path("docs/images/standing.png"), /) -> None:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, folder, title in zip(panels, (cascade, majority), _TITLES, strict=True):
        rows = json.loads((folder / "leaderboard.json").read_text("utf-8"))["rows"]
        graphs = list(dict.fromkeys(row["graph"] for row in rows))
        agents = [name for name in _COLOURS if any(row["agent"] == name for row in rows)]
        for place, name in enumerate(agents):
            own = [row for row in rows if row["agent"] == name]
            beside = 0.2 * (place - (len(agents) - 1) / 2)
            axes.bar(
                [graphs.index(row["graph"]) + beside for row in own],
                [row["percent"] for row in own],
                0.19,
                yerr=[row["percent_high"] - row["percent"] for row in own],
                color=_COLOURS[name],
                label=name,
                error_kw={"linewidth": 1},
            )
        axes.axhline(100, color="black", linewidth=1)
        axes.set_xticks(range(len(graphs)), graphs)
        axes.set_title(title, fontsize=11)
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("spread, % of greedy")
    figure.legend(
        *panels[1].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    figure.savefig(out, dpi=110)


if __name__ == "__main__":
    tyro.cli(main)
