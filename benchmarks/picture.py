"""Draw the leaderboard page's picture from the standard run of the majority suite."""

from pathlib import Path

import tyro
from matplotlib.figure import Figure

from agents.evaluation.report.tables import training_text
from benchmarks.tables import leaderboard_of

_TRACKS = {
    "One instance: it may train on the graph": ("specialist", "search", "draft-greedy"),
    "Unseen graphs: it may not": ("gnn", "search", "draft-greedy"),
}
_COLOURS = {"specialist": "#D55E00", "gnn": "#0072B2", "search": "#555", "draft-greedy": "#BBB"}


def main(out: Path = Path("docs/images/standing.png")) -> None:
    rows = leaderboard_of("majority").rows
    graphs = list(dict.fromkeys(row["graph"] for row in rows))
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (title, names) in zip(panels, _TRACKS.items(), strict=True):
        for place, name in enumerate(names):
            own = [row for row in rows if row["agent"] == name]
            (overall,) = [row for row in leaderboard_of("majority").overall if row["agent"] == name]
            time = training_text(overall).partition(", ")[2]
            axes.bar(
                [graphs.index(row["graph"]) + 0.27 * (place - 1) for row in own],
                [row["percent"] - 100 for row in own],
                0.25,
                bottom=100,
                yerr=[row["percent_high"] - row["percent"] for row in own],
                color=_COLOURS[name],
                label=f"{name} (trained within {time})" if time else f"{name} (does not learn)",
                error_kw={"linewidth": 1},
            )
        axes.axhline(100, color="black", linewidth=1)
        axes.set_xticks(range(len(graphs)), graphs)
        axes.set_title(title, fontsize=11)
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False, fontsize=9)
    panels[0].set_ylabel("spread at threshold 0.5, % of greedy")
    panels[0].set_ylim(bottom=95)
    figure.savefig(out, dpi=110)


if __name__ == "__main__":
    tyro.cli(main)
