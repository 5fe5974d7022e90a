"""The leaderboard as tables of plain text, which each output then escapes in its own way."""

import math
import re
from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import rich.box
import rich.table

from agents.evaluation.record.episode_files import budget_text
from agents.evaluation.report.summary import BEST_KNOWN, Leaderboard, Row

NOTE = (
    "± gives 95% intervals. Percentages pair the agents world by world; an agent is better or "
    "worse where its interval excludes 100. A gap of more than 1% shows in fewer episodes than a "
    "tie is said to need. Seconds are the agent's own per episode."
)
_TO_TELL = "episodes to tell a gap of 1%"
MARK = "a mark: told the betas"
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "±": r"$\pm$"}
_LATEX |= {"[": "{[}", "]": "{]}", "*": "{*}"} | {mark: f"\\{mark}" for mark in "&%$#_{}"}


class Entry(NamedTuple):
    """One cell of a table."""

    text: str
    number: float | None = None  # what a page sorts by


class ReportTable(NamedTuple):
    """A table whose texts are not escaped yet."""

    title: str
    headings: list[str]
    rows: list[list[Entry]]

    def is_text(self, column: int) -> bool:
        return self.headings[column] in ("agent", "verdict", "trained on")


class _Column(NamedTuple):
    heading: str
    key: str  # in a row
    style: str = ""  # of a number


_WHO = [_Column("#", "rank", "d"), _Column("agent", "agent")]
_VERSUS = [_Column("% of baseline", "percent", ".1f"), _Column("verdict", "verdict")]
_EFFORT = [
    _Column("cost", "cost", ".4g"),
    _Column("trials", "trials", ".1f"),
    _Column("accepted", "acceptance_rate", ".0%"),
    _Column("invalid", "invalid_actions", ".3g"),
    _Column("seconds", "seconds", ".4f"),
    _Column("episodes", "episodes", "d"),
]
_FIRST_TO_GO = ("episodes", "accepted", "trials", "cost", "invalid", "seconds", "trained on")


def _number(row: Row, key: str, style: str) -> Entry:
    value, high = row.get(key), row.get(f"{key}_high")
    if value is None:
        return Entry("")
    is_exact = high is None or (key == "percent" and row["verdict"] == "baseline")
    margin = "" if is_exact else f" ± {high - value:{style}}"
    return Entry(f"{value:{style}}{margin}", value)


def _verdict(row: Row) -> str:
    if row["is_mark"]:
        return MARK
    if row["within_one_percent"]:
        return f"{row['verdict']}: within 1%"
    if row["episodes_needed"]:
        return f"{row['verdict']}: needs about {row['episodes_needed']:,} {_TO_TELL}"
    return str(row["verdict"])


def training_text(row: Row) -> str:
    """Say what a row's agent was trained on and for how long, or nothing if it does not learn."""
    if not row["training"]:
        return ""
    track, seconds = row["training"]["track"], row["training"]["seconds"]
    return f"{track}, {math.ceil(seconds / 60)} min" if seconds else str(track)


def _entry(row: Row, column: _Column) -> Entry:
    if column.key == "verdict":
        verdict = _verdict(row) if row["status"] == "ok" else row["status"]
        return Entry(f"{verdict} ({row['check']})" if row["check"] else verdict)
    if column.key == "training":
        return Entry(training_text(row))
    return _number(row, column.key, column.style) if column.style else Entry(row[column.key])


def _table(title: str, rows: list[Row], columns: list[_Column]) -> ReportTable:
    for edition in {row["records_edition"] for row in rows if BEST_KNOWN in row}:
        place = columns.index(_VERSUS[0])
        best_known = _Column(f"% of best known (edition {edition})", BEST_KNOWN, ".1f")
        columns = [*columns[:place], best_known, *columns[place:]]
    if any(row["training"] for row in rows):
        columns = [*columns, _Column("trained on", "training")]
    body = [[_entry(row, column) for column in columns] for row in rows]
    return ReportTable(title, [column.heading for column in columns], body)


def build_tables(leaderboard: Leaderboard) -> tuple[list[ReportTable], list[ReportTable]]:
    """Return a table for each instance, and one overall for each diffusion model."""
    by_instance = groupby(leaderboard.rows, itemgetter("graph", "budget"))
    by_diffusion = groupby(leaderboard.overall, itemgetter("diffusion"))
    return (
        [_instance_table(list(rows)) for _, rows in by_instance],
        [_overall_table(list(rows)) for _, rows in by_diffusion],
    )


def _instance_table(rows: list[Row]) -> ReportTable:
    is_small = max(row.get("spread", 0) for row in rows) < 20
    columns = [*_WHO, _Column("spread", "spread", ".2f" if is_small else ".1f"), *_VERSUS]
    if any(row.get("percent_of_optimal") is not None for row in rows):
        columns.append(_Column("% of optimal", "percent_of_optimal", ".1f"))
    title = f"{rows[0]['graph']}, budget {budget_text(rows[0]['budget'])}"
    return _table(title, rows, columns + _EFFORT)


def _overall_table(rows: list[Row]) -> ReportTable:
    diffusion, baseline = rows[0]["diffusion"], rows[0]["baseline"]
    measures = "the best known, and of the baseline" if BEST_KNOWN in rows[0] else "the baseline"
    title = f"Overall under {diffusion}: mean percent of {measures}, {baseline}"
    return _table(title, rows, [*_WHO, *_VERSUS, _Column("instances", "instances", "d")])


def for_terminal(table: ReportTable, width: int) -> rich.table.Table:
    """On a narrow screen the last measures go, rather than digits of all. The files keep them."""
    texts = [table.headings, *([entry.text for entry in row] for row in table.rows)]
    widths = [2 + max(map(len, column)) for column in zip(*texts, strict=True)]
    shown = list(range(len(widths)))
    for heading in _FIRST_TO_GO:
        if sum(widths[i] for i in shown) > width and heading in table.headings:
            shown.remove(table.headings.index(heading))
    if sum(widths[i] for i in shown) > width:
        texts = [[text.replace(_TO_TELL, "for 1%") for text in row] for row in texts]
    result = rich.table.Table(box=rich.box.SIMPLE_HEAD, padding=(0, 1, 0, 0), show_edge=False)
    for i in shown:
        justify = "left" if table.is_text(i) else "right"
        result.add_column(table.headings[i], justify=justify, overflow="fold")  # type: ignore[arg-type]
    for row in texts[1:]:
        result.add_row(*(row[i] for i in shown))
    return result


def as_markdown(tables: list[ReportTable], notes: Sequence[str] = ()) -> str:
    def escape(text: str) -> str:
        text = re.sub(r"([\\`*_\[\]|~$])", r"\\\1", text)
        return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")

    lines = []
    for table in tables:
        rule = ["---" if table.is_text(i) else "--:" for i in range(len(table.headings))]
        body = [[escape(entry.text) for entry in row] for row in table.rows]
        lines += [f"## {escape(table.title)}", ""]
        lines += [f"| {' | '.join(row)} |" for row in (table.headings, rule, *body)]
        lines.append("")
    return "\n".join([*lines, *map(escape, notes), NOTE, ""])


def as_latex(tables: list[ReportTable], notes: Sequence[str] = ()) -> str:
    def escape(text: str) -> str:
        return "".join(_LATEX.get(character, character) for character in text)

    def line(texts: list[str]) -> str:
        return " & ".join(map(escape, texts)) + r" \\"

    lines = [r"% Needs \usepackage{booktabs,graphicx}.", *(f"% {note}" for note in (*notes, NOTE))]
    for table in tables:
        layout = "".join("l" if table.is_text(i) else "r" for i in range(len(table.headings)))
        lines += [r"\begin{table}\centering", rf"\caption{{{escape(table.title)}}}"]
        lines += [r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"]
        lines += [rf"\begin{{tabular}}{{{layout}}}", r"\toprule", line(table.headings), r"\midrule"]
        lines += [line([entry.text for entry in row]) for row in table.rows]
        lines += [r"\bottomrule", r"\end{tabular}}", r"\end{table}", ""]
    return "\n".join(lines)
