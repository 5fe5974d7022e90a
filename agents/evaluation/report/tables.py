"""The leaderboard as tables of plain text, which each output then escapes in its own way."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import rich.box
import rich.table
from rich.console import JustifyMethod

from agents.evaluation.record.episode_files import budget_text
from agents.evaluation.record.store import Store
from agents.evaluation.report.scores import BEST_KNOWN, Row, measure_of
from agents.evaluation.report.summary import Leaderboard

INTERVALS = (
    "± gives 95% intervals. A tie is within 1% of the baseline, and unclear needs more episodes."
)
NOTE = (
    f"{INTERVALS} The column 'episodes needed' says about how many of each instance would tell a "
    "gap of 1%. Agents are compared with the baseline world by world, and are better or worse "
    "where the interval leaves out 100. A method's interval also covers the luck of its training. "
    "Seconds are the agent's own per episode."
)
ORACLE_NOTE = "an oracle, told the betas"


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
        return self.headings[column] in ("agent", "method", "verdict", "check", "trained on")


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
_NEEDED = _Column("episodes needed", "episodes_needed", ",d")
_IF_ANY = [_Column("check", "check"), _Column("trained on", "training")]
_ONLY_IN_FILES = {"episodes", "accepted", "trials", "cost", "invalid", _NEEDED.heading}
_FIRST_TO_GO = ("seconds", "instances", "trained on")  # on a narrow terminal


def number(row: Row, key: str, style: str) -> Entry:
    """Spell a figure, with its interval if there is luck in it."""
    value, high = row.get(key), row.get(f"{key}_high")
    if value is None:
        return Entry("")
    is_exact = high is None or high - value < 1e-9
    margin = "" if is_exact else f" ± {high - value:{style.lstrip('+')}}"
    return Entry(f"{value:{style}}{margin}", value)


def verdict_word(row: Row) -> str:
    if row["status"] != "ok":
        return str(row["status"])
    if row["is_mark"]:
        return "oracle"
    if row["verdict"] in ("indistinguishable", "unknown"):
        return "tie" if row["within_one_percent"] else "unclear"
    return str(row["verdict"])


def training_text(row: Row) -> str:
    """Say what a row's agent was trained on and for how long, or nothing if it does not learn."""
    if not row["training"]:
        return ""
    track, seconds = row["training"]["track"], row["training"]["seconds"]
    return f"{track}, {math.ceil(seconds / 60)} min" if seconds else str(track)


def _entry(row: Row, column: _Column) -> Entry:
    if column.key == "verdict":
        return Entry(verdict_word(row))
    if column.key == "range":
        ends = [row.get(f"{measure_of([row])}_{end}") for end in ("min", "max")]
        return Entry("" if None in ends else f"{ends[0]:.1f} to {ends[1]:.1f}", ends[0])
    if column.key == "runs":
        return Entry(str(len(row["runs"])), len(row["runs"]))
    if column.key == "ahead":
        return Entry(f"{row['ahead']} of {row['instances']}", row["ahead"])
    if column.key == "training":
        return Entry(training_text(row))
    return number(row, column.key, column.style) if column.style else Entry(row[column.key] or "")


def labels_of(store: Store, rows: list[Row]) -> dict[str, str]:
    """Return what the paper's table and the plots call the agents of these rows, in order."""
    oracles = {row["agent"] for row in rows if row["is_mark"]}
    usual = {x: f"{x} (an oracle)" if x in oracles else x for x in (*store.agents, *store.methods)}
    present = {row["agent"] for row in rows}
    return {name: label for name, label in (store.shown or usual).items() if name in present}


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
    optional = [each for each in (_NEEDED, *_IF_ANY) if any(row.get(each.key) for row in rows)]
    columns = columns + optional
    body = [[_entry(row, column) for column in columns] for row in rows]
    return ReportTable(title, [column.heading for column in columns], body, caption)


def build_tables(leaderboard: Leaderboard) -> tuple[list[ReportTable], list[ReportTable]]:
    """Return a table for each instance, and the overall ones with those of methods."""
    by_instance = groupby(leaderboard.rows, itemgetter("graph", "budget"))
    summaries = []
    for rows, is_of_methods in ((leaderboard.overall, False), (leaderboard.methods, True)):
        for diffusion, group in groupby(rows, itemgetter("diffusion")):
            own = [row for row in leaderboard.rows if row["diffusion"] == diffusion]
            settings = shared_settings(leaderboard, own)
            summaries.append(_overall_table(list(group), settings, is_of_methods))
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


def sweeps_of(leaderboard: Leaderboard, rows: list[Row]) -> dict[tuple[str, str], list[Row]]:
    """Return each sweep's rows by its plain instance and its argument, with `value` and `x`."""
    sweeps: dict[tuple[str, str], list[Row]] = {}
    for row in rows:
        if sweep := leaderboard.graphs[row["graph"]].sweep:
            graph, argument, value, x = sweep
            key = instance_name(row | {"graph": graph}), argument
            sweeps.setdefault(key, []).append(row | {"value": value, "x": x})
    for own in sweeps.values():
        if all(row["x"] is not None for row in own):
            own.sort(key=itemgetter("x"))
    return sweeps


def sweep_tables(leaderboard: Leaderboard) -> Iterator[ReportTable]:
    """Yield one for each sweep, with a row for each value and a column for each agent."""
    for (instance, argument), rows in sweeps_of(leaderboard, leaderboard.joined()).items():
        agents = list(dict.fromkeys(row["agent"] for row in rows))
        cells = {(row["value"], row["agent"]): row for row in rows}
        body = []
        for value, x in {row["value"]: row["x"] for row in rows}.items():
            figures = [number(cells.get((value, each), {}), "percent", ".1f") for each in agents]
            body.append([Entry(value, x), *figures])
        measure = measure_text([{"baseline": row["baseline"]} for row in rows])
        title = f"{instance}: {measure}, by {argument}"
        yield ReportTable(title, [argument, *agents], body, shared_settings(leaderboard, rows))


def for_terminal(table: ReportTable, width: int) -> rich.table.Table:
    """On a narrow screen the last measures go, rather than digits of all. The files keep them."""
    texts = [table.headings, *([entry.text for entry in row] for row in table.rows)]
    widths = [2 + max(map(len, column)) for column in zip(*texts, strict=True)]
    shown = [i for i, heading in enumerate(table.headings) if heading not in _ONLY_IN_FILES]
    for heading in _FIRST_TO_GO:
        if sum(widths[i] for i in shown) > width and heading in table.headings:
            shown.remove(table.headings.index(heading))
    result = rich.table.Table(box=rich.box.SIMPLE_HEAD, padding=(0, 1, 0, 0), show_edge=False)
    for i in shown:
        justify: JustifyMethod = "left" if table.is_text(i) else "right"
        result.add_column(table.headings[i], justify=justify, overflow="fold")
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
