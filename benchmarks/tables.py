"""Write the manual's tables of standings, from the shipped episodes of the standard runs.

A table stands in its page between `<!-- NAME -->` and `<!-- end -->`.
"""

import functools
import math
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from statistics import fmean

from agents.evaluation.record import standard
from agents.evaluation.record.best_known import shipped_edition, shipped_records
from agents.evaluation.report.scores import BEST_KNOWN, Row, measure_of
from agents.evaluation.report.summary import Leaderboard, summarise
from agents.evaluation.report.tables import number
from agents.evaluation.suites import IN_ONE_PASS, NETWORKS, QUICK_STARTS
from agents.protocol import PUBLISHED
from benchmarks import seeds

ROOT = Path(__file__).parent.parent
PAGES = (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))


@functools.cache
def leaderboard_of(suite: str, baseline: str | None = None) -> Leaderboard:
    return summarise(standard.read_standard(suite), baseline)


with_all_seeds = functools.cache(seeds.with_all_seeds)


def markdown(headings: Sequence[str], rows: Iterable[Sequence[str]], texts: int = 1) -> str:
    """The first `texts` columns are flush left, and the others flush right."""
    rule = ["---" if column < texts else "--:" for column in range(len(headings))]
    return "".join(f"| {' | '.join(row)} |\n" for row in (headings, rule, *rows))


def with_table(page: str, name: str, table: str) -> str:
    pattern = rf"(<!-- {name} -->\n).*?(<!-- end -->)"
    return re.sub(pattern, lambda found: f"{found[1]}\n{table}\n{found[2]}", page, flags=re.DOTALL)


def _percent(row: Row | None, key: str = "percent") -> str:
    return number(row, key, ".1f").text if row and row["status"] == "ok" else ""


def _name(row: Row) -> str:
    training, note = row["training"], ""
    if row["is_mark"]:
        note = ", an oracle"
    elif training and training["seconds"]:
        note = f", {math.ceil(training['seconds'] / 60)} min on {training['track']}"
    elif training and training["track"] != PUBLISHED:
        note = ", adapted"
    return f"`{row['agent']}`{note}"


def _standings(suite: str, diffusion: str = "") -> str:
    """A row for each agent, and a column for each graph."""
    board = leaderboard_of(suite)
    overall = [row for row in board.overall if diffusion in row["diffusion"]]
    cells = {
        (row["graph"], row["agent"]): row for row in board.rows if diffusion in row["diffusion"]
    }
    graphs = list(dict.fromkeys(graph for graph, _ in cells))
    reference = overall[0]["baseline"]
    rows = [
        [_name(row), *(_percent(cells.get((x, row["agent"]))) for x in graphs), _percent(row)]
        for row in overall
        if row["agent"] != reference
    ]
    for title, key, style in (
        (f"spread of `{reference}`", "spread", ",.1f"),
        ("episodes", "episodes", ","),
    ):
        figures = (f"{cells[graph, reference][key]:{style}}" for graph in graphs)
        rows.append([title, *figures, ""])
    headings = (re.sub("^(cascade|majority)-|-(hidden|waves)$", "", graph) for graph in graphs)
    return markdown(["agent", *headings, "mean"], rows)


def _by_instance(suite: str, agents: Sequence[str], key: str, first: str) -> str:
    """A row for each graph and budget, and a column for each agent."""
    board = leaderboard_of(suite)
    cells = {(row["graph"], row["budget"], row["agent"]): row for row in board.rows}
    records = {(record.graph, record.budget): record for record in shipped_records().values()}
    rows = []
    for graph, budget in dict.fromkeys(cell[:2] for cell in cells if cell[2] == agents[0]):
        if key == "percent":
            spread = f"{cells[graph, budget, board.baseline]['spread']:,.1f}"
        else:
            spread = f"{records[graph, budget].spread:,}"
        percents = (_percent(cells.get((graph, budget, agent)), key) for agent in agents)
        rows.append([f"`{graph}`", f"{budget:g}", spread, *percents])
    overall = {row["agent"]: row for row in board.overall}
    if any(means := [_percent(overall[agent], key) for agent in agents]):
        rows.append(["mean", "", "", *means])
    return markdown(["graph", "k", first, *(f"`{agent}`" for agent in agents)], rows)


def _over_seeds() -> str:
    """A row for each policy and suite whose other seeds' episodes are kept."""
    rows = []
    for policy, suite in [("gnn", "exact"), *(("mpnn", suite) for suite in _SUITES_OF_MPNN)]:
        board = with_all_seeds(policy, suite)
        (method,), key = board.methods, measure_of(board.methods)
        by_agent = {row["agent"]: row for row in board.overall}
        best = next(row for row in board.overall if not row["training"])
        baseline = by_agent[board.baseline]
        texts = [f"`{policy}`", f"`{suite}`", f"`{baseline['agent']}` {_percent(baseline, key)}"]
        texts.append(f"`{best['agent']}` {_percent(best, key)}")
        figures = [_percent(method, key), _range(method, key), f"{by_agent[policy][key]:.1f}"]
        rows.append([*texts, *figures, f"{method['ahead']} of {method['instances']}"])
    headings = ["policy", "suite", "baseline", "the best that does not learn"]
    return markdown([*headings, "mean", "range", "seed 0", "ahead of the baseline"], rows, texts=4)


def _range(method: Row, key: str) -> str:
    return f"{method[f'{key}_min']:.1f} to {method[f'{key}_max']:.1f}"


def _starts() -> str:
    board, rows = leaderboard_of("exact"), []
    overall = {row["agent"]: row for row in board.overall}
    for agent in QUICK_STARTS:
        start = agent.partition("start=")[2]
        seconds = fmean(row["seconds"] for row in board.rows if row["agent"] == agent)
        figures = [_percent(overall.get(name), BEST_KNOWN) for name in (start, agent)]
        rows.append([f"`{start}`" if start else "the planner's own", *figures, f"{seconds:.1f}"])
    return markdown(["start", "alone", "after `search,moves=2000`", "seconds in all"], rows)


def _paper_claims() -> str:
    planned = "nonadaptive-sampled-greedy,accuracy=0.01"
    claims = {
        "Monte Carlo adaptive, of sampled adaptive": ("mc-greedy", "sampled-greedy"),
        "sampled non-adaptive, of Monte Carlo non-adaptive": (planned, "nonadaptive-mc-greedy"),
        "sampled non-adaptive, of sampled adaptive": (planned, "sampled-greedy"),
        "sampled adaptive, of the best heuristic": ("sampled-greedy", "max-degree-prob"),
    }
    graphs, rows = list(leaderboard_of("paper").graphs), []
    for title, (agent, baseline) in claims.items():
        board = leaderboard_of("paper", baseline)
        by_graph = {row["graph"]: row for row in board.rows if row["agent"] == agent}
        rows.append([title, *(_percent(by_graph.get(graph)) for graph in graphs)])
    return markdown(["spread", *graphs], rows)


def _headline() -> str:
    settings = (
        ("The paper's, on unseen generated graphs", "generated", "cascade"),
        ("The paper's, on its four real graphs", "paper", "cascade"),
        ("It takes half of one's friends, on unseen generated graphs", "generated", "threshold"),
    )
    rows = []
    for title, suite, diffusion in settings:
        ranked = [row for row in leaderboard_of(suite).overall if diffusion in row["diffusion"]]
        fixed = next(row for row in ranked if not row["training"])
        learned = next(row for row in ranked if row["training"])
        name = "greedy" if fixed["agent"] == fixed["baseline"] else fixed["agent"]
        rows.append([title, f"{name}, {_percent(fixed)}", _percent(learned)])
    return markdown(
        ["setting", "the best method that does not learn", "the best learned policy"], rows
    )


_SUITES_OF_MPNN = ("paper", "classic", "majority", "exact")
_PLANNERS = (
    *("max-degree-prob", "mc-greedy", "mpnn", "draft-greedy", "gnn"),
    *("search", "search,restarts=8"),
)
TABLES: dict[str, Callable[[], str]] = {
    "headline": _headline,
    "seeds": _over_seeds,
    "paper": lambda: _standings("paper"),
    "majority": lambda: _standings("majority"),
    "generated-cascade": lambda: _standings("generated", "cascade"),
    "generated-majority": lambda: _standings("generated", "threshold"),
    "starts": _starts,
    "paper-claims": _paper_claims,
    "hidden": lambda: _standings("campaign", "cascade"),
    "waves": lambda: _standings("campaign", "threshold"),
    "exact": lambda: _by_instance(
        "exact", _PLANNERS, BEST_KNOWN, f"best known (edition {shipped_edition()})"
    ),
    "classic": lambda: _by_instance(
        "classic", (*IN_ONE_PASS, "gnn", "mpnn", "ppo", "max-degree"), "percent", "spread of `imm`"
    ),
    "classic-passes": lambda: _by_instance("classic", NETWORKS, "percent", "spread of `imm`"),
}


def up_to_date(page: str) -> str:
    """Return a page's text with its tables made anew."""
    for name, make in TABLES.items():
        if f"<!-- {name} -->" in page:
            page = with_table(page, name, make())
    return page


def main() -> None:
    for path in PAGES:
        path.write_text(up_to_date(path.read_text("utf-8")), "utf-8")


if __name__ == "__main__":
    main()
