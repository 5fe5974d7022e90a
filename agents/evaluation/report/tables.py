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
from agents.evaluation.report.scores import BEST_KNOWN, Row, measure_of
from agents.evaluation.report.summary import Leaderboard

NOTE = (
    "± gives 95% intervals. Agents are compared with the baseline world by world, and are better "
    "or worse where the interval leaves out a tie. A method's interval also covers the luck of its "
    "training. Seconds are the agent's own per episode."
)
_TO_TELL = "to tell a gap of 1%"
MARK = "a mark: told the betas"


class Entry(NamedTuple):
    """One cell of a table."""

    text: str
    number: float | None = None  # what a page sorts by


class ReportTable(NamedTuple):
    """A table whose texts are not escaped yet."""

    title: str
    headings: list[str]
    rows: list[list[Entry]]
    caption: str = ""  # the settings

    def is_text(self, column: int) -> bool:
        return self.headings[column] in ("agent", "method", "verdict", "trained on")


class _Column(NamedTuple):
    heading: str
    key: str  # in a row
    style: str = ""  # of a number


_WHO = [_Column("#", "rank", "d"), _Column("agent", "agent")]
_VERSUS = [_Column("% of baseline", "percent", ".1f"), _Column("verdict", "verdict")]
_OF_METHODS = [
    _WHO[0],
    _Column("method", "agent"),
    *_VERSUS,
    _Column("range", "range"),
    _Column("runs", "runs"),
    _Column("ahead on", "ahead"),
]
_EFFORT = [
    _Column("cost", "cost", ".4g"),
    _Column("trials", "trials", ".1f"),
    _Column("accepted", "acceptance_rate", ".0%"),
    _Column("invalid", "invalid_actions", ".3g"),
    _Column("seconds", "seconds", ".4f"),
    _Column("episodes", "episodes", "d"),
]
_FIRST_TO_GO = ("episodes", "accepted", "trials", "cost", "invalid", "seconds", "trained on")


def number(row: Row, key: str, style: str) -> Entry:
    value, high = row.get(key), row.get(f"{key}_high")
    if value is None:
        return Entry("")
    is_exact = high is None or (key in ("percent", "difference") and row["verdict"] == "baseline")
    margin = "" if is_exact else f" ± {high - value:{style.lstrip('+')}}"
    return Entry(f"{value:{style}}{margin}", value)


def _verdict(row: Row) -> str:
    if row["is_mark"]:
        return MARK
    if row["within_one_percent"]:
        return f"{row['verdict']}: within 1%"
    if row["episodes_needed"]:
        of_each = " of each instance" if "instances" in row else ""
        needed = f"{row['episodes_needed']:,} episodes{of_each}"
        return f"{row['verdict']}: needs about {needed} {_TO_TELL}"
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
    if column.key == "range":
        ends = [row.get(f"{measure_of([row])}_{end}") for end in ("min", "max")]
        return Entry("" if None in ends else f"{ends[0]:.1f} to {ends[1]:.1f}", ends[0])
    if column.key == "runs":
        return Entry(str(len(row["runs"])), len(row["runs"]))
    if column.key == "ahead":
        return Entry(f"{row['ahead']} of {row['instances']}", row["ahead"])
    if column.key == "training":
        return Entry(training_text(row))
    return number(row, column.key, column.style) if column.style else Entry(row[column.key])


def measure_text(rows: list[Row]) -> str:
    """Name the measure that these rows go by."""
    for row in rows:
        if BEST_KNOWN in row:
            return f"% of best known (edition {row['records_edition']})"
    return f"% of {' or '.join(dict.fromkeys(row['baseline'] for row in rows))}"


def _table(title: str, rows: list[Row], columns: list[_Column], caption: str) -> ReportTable:
    if measure_of(rows) == BEST_KNOWN:
        place = columns.index(_VERSUS[0])
        best_known = _Column(measure_text(rows), BEST_KNOWN, ".1f")
        difference = _Column("points over baseline", "difference", "+.1f")
        columns = [*columns[:place], best_known, difference, *columns[place + 1 :]]
    if any(row["training"] for row in rows):
        columns = [*columns, _Column("trained on", "training")]
    body = [[_entry(row, column) for column in columns] for row in rows]
    return ReportTable(title, [column.heading for column in columns], body, caption)


def build_tables(leaderboard: Leaderboard) -> tuple[list[ReportTable], list[ReportTable]]:
    """Return a table for each instance, and the overall ones with those of methods and sweeps."""
    by_instance = groupby(leaderboard.rows, itemgetter("graph", "budget"))
    summaries = []
    for rows, is_of_methods in ((leaderboard.overall, False), (leaderboard.methods, True)):
        for diffusion, group in groupby(rows, itemgetter("diffusion")):
            own = [row for row in leaderboard.rows if row["diffusion"] == diffusion]
            settings = shared_settings(leaderboard, own)
            summaries.append(_overall_table(list(group), settings, is_of_methods))
    summaries += [_sweep_table(leaderboard, *each) for each in sweeps_of(leaderboard).items()]
    return [_instance_table(leaderboard, list(rows)) for _, rows in by_instance], summaries


def shared_settings(leaderboard: Leaderboard, rows: list[Row]) -> str:
    """Return the settings that all these rows' instances have."""
    first, *others = (leaderboard.graphs[row["graph"]] for row in rows)
    if all(other is first for other in others):
        return first.description
    return "; ".join(x for x in first.settings if all(x in other.settings for other in others))


def instance_name(row: Row) -> str:
    if row.get("is_test_set"):  # whose budgets vary
        return str(row["graph"])
    return f"{row['graph']}, budget {budget_text(row['budget'])}"


def _instance_table(leaderboard: Leaderboard, rows: list[Row]) -> ReportTable:
    is_small = max(row.get("spread", 0) for row in rows) < 20
    columns = [*_WHO, _Column("spread", "spread", ".2f" if is_small else ".1f"), *_VERSUS]
    if any(row.get("percent_of_optimal") is not None for row in rows):
        columns.append(_Column("% of optimal", "percent_of_optimal", ".1f"))
    settings = shared_settings(leaderboard, rows[:1])
    return _table(instance_name(rows[0]), rows, columns + _EFFORT, settings)


def _overall_table(rows: list[Row], settings: str, is_of_methods: bool) -> ReportTable:
    diffusion, baseline = rows[0]["diffusion"], rows[0]["baseline"]
    measure = f"the baseline, {baseline}"
    if measure_of(rows) == BEST_KNOWN:
        measure = f"the best known, beside {measure}"
    title = (
        f"{'Methods' if is_of_methods else 'Overall'} under {diffusion}: mean percent of {measure}"
    )
    columns = [*_WHO, *_VERSUS, _Column("instances", "instances", "d")]
    return _table(title, rows, _OF_METHODS if is_of_methods else columns, settings)


def sweeps_of(leaderboard: Leaderboard) -> dict[tuple[str, str], list[Row]]:
    """Return each sweep's rows by its plain instance and its argument, with `value` and `x`."""
    sweeps: dict[tuple[str, str], list[Row]] = {}
    for row in leaderboard.joined():
        if sweep := leaderboard.graphs[row["graph"]].sweep:
            graph, argument, value, x = sweep
            key = instance_name(row | {"graph": graph}), argument
            sweeps.setdefault(key, []).append(row | {"value": value, "x": x})
    for rows in sweeps.values():
        if all(row["x"] is not None for row in rows):
            rows.sort(key=itemgetter("x"))
    return sweeps


def _sweep_table(leaderboard: Leaderboard, key: tuple[str, str], rows: list[Row]) -> ReportTable:
    """A row for each agent, and a column for each value."""
    values = list(dict.fromkeys(row["value"] for row in rows))
    cells = {(row["agent"], row["value"]): row for row in rows}
    body = [
        [Entry(agent), *(number(cells.get((agent, x), {}), "percent", ".1f") for x in values)]
        for agent in dict.fromkeys(row["agent"] for row in rows)
    ]
    measure = measure_text([{"baseline": row["baseline"]} for row in rows])
    headings = ["agent", *(f"{key[1]} {value}" for value in values)]
    title = f"{key[0]}: {measure}, by {key[1]}"
    return ReportTable(title, headings, body, shared_settings(leaderboard, rows))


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
        lines += [f"## {escape(table.title)}", "", escape(table.caption), ""]
        headings = list(map(escape, table.headings))
        lines += [f"| {' | '.join(row)} |" for row in (headings, rule, *body)]
        lines.append("")
    return "\n".join([*lines, *map(escape, notes), NOTE, ""])
