"""The tables as LaTeX: all of the report's, and the one that a paper prints."""

import re
from collections.abc import Sequence

from agents.evaluation.record.store import Store
from agents.evaluation.report.pairing import compare
from agents.evaluation.report.scores import BEST_KNOWN, Row, cell_of, measure_of
from agents.evaluation.report.summary import Leaderboard
from agents.evaluation.report.tables import (
    NOTE,
    ReportTable,
    instance_name,
    measure_text,
    number,
    shared_settings,
)
from agents.support.statistics import verdict

_NEEDS = r"% Needs \usepackage{booktabs,graphicx}."
_MOST_IN_A_COLUMN = 4  # a table with more columns spans a page of two
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "±": r"$\pm$"}
_LATEX |= {"[": "{[}", "]": "{]}", "*": "{*}"} | {mark: f"\\{mark}" for mark in "&%$#_{}"}


def _escape(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _float(caption: str, label: str, layout: str, blocks: list[list[str]]) -> list[str]:
    """Set blocks of lines between rules, and shrink the table if it is wider than the text."""
    kind = "table*" if len(layout) > _MOST_IN_A_COLUMN else "table"
    lines = [rf"\begin{{{kind}}}\centering", rf"\caption{{{caption}}}", rf"\label{{tab:{label}}}"]
    lines += [r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"]
    lines += [rf"\begin{{tabular}}{{{layout}}}", r"\toprule"]
    lines.append("\n\\midrule\n".join("\n".join(block) for block in blocks if block))
    return [*lines, r"\bottomrule", r"\end{tabular}}", rf"\end{{{kind}}}", ""]


def _slug(text: str) -> str:
    return re.sub("[^a-z0-9.]+", "-", text.lower()).strip("-")


def as_latex(tables: list[ReportTable], notes: Sequence[str] = ()) -> str:
    lines = [_NEEDS, *(f"% {note}" for note in (*notes, NOTE))]
    for place, table in enumerate(tables, start=1):
        layout = "".join("l" if table.is_text(i) else "r" for i in range(len(table.headings)))
        head = [_line(list(map(_escape, table.headings)))]
        body = [_line([_escape(entry.text) for entry in row]) for row in table.rows]
        caption = _escape(f"{table.title}. Settings: {table.caption}.")
        label = f"imma-{place}-{_slug(table.title.partition(':')[0])}"
        lines += _float(caption, label, layout, [head, body])
    return "\n".join(lines)


def paper_table(leaderboard: Leaderboard, store: Store) -> str:
    """Return a table of instances by agents and methods, for each diffusion model."""
    lines = [_NEEDS]
    rows = [row for row in leaderboard.joined() if row["percent"] is not None]
    diffusions = sorted({row["diffusion"] for row in rows})
    for diffusion in diffusions:
        own = [row for row in rows if row["diffusion"] == diffusion]
        means = [row for row in leaderboard.joined(overall=True) if row["diffusion"] == diffusion]
        label = f"imma-{_slug(store.folder.resolve().name)}"
        label += f"-{diffusion}" if len(diffusions) > 1 else ""
        lines += _paper_table(leaderboard, store, own, means, label)
    return "\n".join(lines)


def _paper_table(
    leaderboard: Leaderboard, store: Store, rows: list[Row], means: list[Row], label: str
) -> list[str]:
    key = BEST_KNOWN if all(BEST_KNOWN in row for row in rows) else "percent"
    means = sorted(means, key=lambda row: -row[measure_of(means)])
    agents = list(dict.fromkeys(row["agent"] for row in (*means, *rows)))
    marks = {row["agent"] for row in rows if row["is_mark"]}
    head = ["instance", *(_escape(f"{x} (a mark)" if x in marks else x) for x in agents)]
    body = []
    for name in dict.fromkeys(map(instance_name, rows)):
        own = [row for row in rows if instance_name(row) == name]
        body.append(_line([_escape(name), *_cells(store, agents, own, own, key)]))
    foot = [_line(["mean", *_cells(store, agents, means, rows, key)])] if len(body) > 1 else []

    measure = measure_text(
        rows if key == BEST_KNOWN else [{"baseline": x["baseline"]} for x in rows]
    )
    caption = _escape(f"Spread in {measure}, with 95% intervals. ")
    caption += r"The best is in bold, and $^\dagger$ marks those that cannot be told from it. "
    for name in [name for name in agents if name in store.methods]:
        caption += _escape(f"{name} is the mean of {len(store.methods[name])} training runs. ")
    caption += _escape(f"Settings: {shared_settings(leaderboard, rows)}.")
    return _float(caption, label, "l" + "r" * len(agents), [[_line(head)], body, foot])


def _cells(
    store: Store, agents: list[str], shown: list[Row], behind: list[Row], key: str
) -> list[str]:
    """Return a line's cells. Ties are found in the episodes of the rows `behind` the figures."""
    in_the_race = [row for row in shown if not row["is_mark"]]
    best = max(in_the_race, key=lambda row: row[key], default=None)
    texts = {row["agent"]: _escape(number(row, key, ".1f").text) for row in shown}
    for row in in_the_race:
        assert best is not None
        agent = row["agent"]
        cells = [cell_of(each) for each in behind if each["agent"] == agent]
        level = compare(store, cells, [best["agent"]] * len(cells), key == BEST_KNOWN)
        if abs(row[key] - best[key]) < 1e-9:
            texts[agent] = rf"\textbf{{{texts[agent]}}}"
        elif verdict(level) != "worse":
            texts[agent] += r"$^\dagger$"
    return [texts.get(agent, "--") for agent in agents]
