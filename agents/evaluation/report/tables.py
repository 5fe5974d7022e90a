"""The leaderboard as tables of plain text, which each output then escapes in its own way."""

import math
import re
from itertools import groupby
from typing import NamedTuple

import rich.box
import rich.table

from agents.evaluation.record.store import budget_text
from agents.evaluation.report.summary import Leaderboard, Row

NOTE = (
    "± gives 95% intervals. Percentages pair the agents world by world; an agent is better or "
    "worse where its interval excludes 100. Seconds are the agent's own per episode."
)
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "±": r"$\pm$"}
_LATEX |= {"[": "{[}", "]": "{]}", "*": "{*}"} | {mark: f"\\{mark}" for mark in "&%$#_{}"}


class Entry(NamedTuple):
    text: str
    number: float | None = None  # what a page sorts by


class ReportTable(NamedTuple):
    title: str
    headings: list[str]
    rows: list[list[Entry]]

    def is_text(self, column: int) -> bool:
        return self.headings[column] in ("agent", "verdict", "trained on")


def _number(row: Row, key: str, style: str) -> Entry:
    value = row.get(key)
    if value is None:
        return Entry("")
    high = row.get(f"{key}_high")
    exact = high is None or (key == "percent" and row["verdict"] == "baseline")
    return Entry(f"{value:{style}}" + ("" if exact else f" ± {high - value:{style}}"), value)


def _verdict(row: Row) -> str:
    if row["within_one_percent"]:
        return f"{row['verdict']}: within 1%"
    if row["episodes_needed"]:
        return f"{row['verdict']}: too few episodes, needs about {row['episodes_needed']:,}"
    return str(row["verdict"])


def training_text(row: Row) -> str:
    track, seconds = (row["training"] or {"track": "", "seconds": None}).values()
    return f"{track}, {math.ceil(seconds / 60)} min" if seconds else str(track)


def _table(title: str, rows: list[Row], columns: dict[str, tuple[str, str]]) -> ReportTable:
    def entry(row: Row, key: str, style: str) -> Entry:
        if key == "verdict" and row["status"] != "ok":
            return Entry(row["status"])
        if key == "verdict":
            return Entry(_verdict(row))
        if key == "training":
            return Entry(training_text(row))
        return _number(row, key, style) if style else Entry(row[key])

    if any(row["training"] for row in rows):
        columns = columns | {"trained on": ("training", "")}
    body = [[entry(row, *column) for column in columns.values()] for row in rows]
    return ReportTable(title, list(columns), body)


def build_tables(leaderboard: Leaderboard) -> tuple[list[ReportTable], list[ReportTable]]:
    """Return a table for each instance, and one overall for each diffusion model."""
    who = {"#": ("rank", "d"), "agent": ("agent", "")}
    versus = {"% of baseline": ("percent", ".1f"), "verdict": ("verdict", "")}
    effort = {
        "cost": ("cost", ".4g"),
        "trials": ("trials", ".1f"),
        "accepted": ("acceptance_rate", ".0%"),
        "invalid": ("invalid_actions", ".3g"),
        "seconds": ("seconds", ".4f"),
        "episodes": ("episodes", "d"),
    }
    tables = []
    for (graph, budget), group in groupby(leaderboard.rows, lambda x: (x["graph"], x["budget"])):
        rows, columns = list(group), who | {"spread": ("spread", ".1f")} | versus
        if any(row.get("percent_of_optimal") is not None for row in rows):
            columns["% of optimal"] = ("percent_of_optimal", ".1f")
        if max(row.get("spread", 0) for row in rows) < 20:
            columns["spread"] = ("spread", ".2f")
        tables.append(_table(f"{graph}, budget {budget_text(budget)}", rows, columns | effort))
    overall, columns = [], who | versus | {"instances": ("instances", "d")}
    for diffusion, group in groupby(leaderboard.overall, lambda row: row["diffusion"]):
        rows = list(group)
        title = f"Overall under {diffusion}: mean percent of the baseline, {rows[0]['baseline']}"
        overall.append(_table(title, rows, columns))
    return tables, overall


def for_terminal(table: ReportTable, width: int) -> rich.table.Table:
    """On a narrow screen the last measures go, rather than digits of all. The files keep them."""
    texts = [table.headings, *([entry.text for entry in row] for row in table.rows)]
    widths = [2 + max(map(len, column)) for column in zip(*texts, strict=True)]
    shown = list(range(len(widths)))
    for heading in ("episodes", "accepted", "trials", "cost", "invalid", "seconds", "trained on"):
        if sum(widths[i] for i in shown) > width and heading in table.headings:
            shown.remove(table.headings.index(heading))
    if sum(widths[i] for i in shown) > width:
        texts = [
            [text.replace("too few episodes, needs about", "needs ~") for text in x] for x in texts
        ]
    result = rich.table.Table(box=rich.box.SIMPLE_HEAD, padding=(0, 1, 0, 0), show_edge=False)
    for i in shown:
        justify = "left" if table.is_text(i) else "right"
        result.add_column(table.headings[i], justify=justify, overflow="fold")  # type: ignore[arg-type]
    for row in texts[1:]:
        result.add_row(*(row[i] for i in shown))
    return result


def as_markdown(tables: list[ReportTable]) -> str:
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
    return "\n".join([*lines, NOTE, ""])


def as_latex(tables: list[ReportTable]) -> str:
    def escape(text: str) -> str:
        return "".join(_LATEX.get(character, character) for character in text)

    def line(texts: list[str]) -> str:
        return " & ".join(map(escape, texts)) + r" \\"

    lines = [r"% Needs \usepackage{booktabs,graphicx}.", f"% {NOTE}"]
    for table in tables:
        layout = "".join("l" if table.is_text(i) else "r" for i in range(len(table.headings)))
        lines += [r"\begin{table}\centering", rf"\caption{{{escape(table.title)}}}"]
        lines += [r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"]
        lines += [rf"\begin{{tabular}}{{{layout}}}", r"\toprule", line(table.headings), r"\midrule"]
        lines += [line([entry.text for entry in row]) for row in table.rows]
        lines += [r"\bottomrule", r"\end{tabular}}", r"\end{table}", ""]
    return "\n".join(lines)
