"""The tables as LaTeX: all of the report's, and the one that a paper prints."""

import functools
import math
import re
import unicodedata
from collections.abc import Sequence

from pylatexenc.latexencode import unicode_to_latex

from agents.evaluation.record.store import Store
from agents.evaluation.report.pairing import compare
from agents.evaluation.report.scores import BEST_KNOWN, Row, cell_of, measure_of
from agents.evaluation.report.summary import Leaderboard
from agents.evaluation.report.tables import (
    NOTE,
    ReportTable,
    instance_name,
    labels_of,
    measure_text,
    number,
    shared_settings,
)
from agents.support.statistics import verdict

_NEEDS = r"% Needs \usepackage{booktabs,graphicx}."
_MOST_IN_A_COLUMN = 4  # a table with more columns spans a page of two
_MOST_ACROSS = 6  # more agents go on in a block below, so that the type keeps its size
_IN_T1 = "«»ÐÞðþĄąĐđĘęĮįŊŋŲų"
# Latin, Greek, dashes, quotes and common signs. The other characters need further packages.
_IN_ANY_PAPER = re.compile(r"[ -~¡-ňŌ-ſΆ-Ώ\u0391-ώϵ\u2012-\u2019“”†•…€←-↓\u2212∞≈≠≤≥]")
_OWN = {"[": "{[}", "]": "{]}", "*": "{*}", "|": r"\textbar{}", "±": r"$\pm$"}


def _escape(text: str) -> str:
    return "".join(map(_encoded, unicodedata.normalize("NFC", text)))


@functools.cache
def _encoded(character: str) -> str:
    latex = unicode_to_latex(
        character, replacement_latex_protection="braces-after-macro", unknown_char_warning=False
    )
    if character in _IN_T1:
        return rf"{{\fontencoding{{T1}}\selectfont{latex}}}"
    if _IN_ANY_PAPER.match(character) and latex.isascii():
        return _OWN.get(character, latex)
    return f"{{[}}U+{ord(character):04X}{{]}}"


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
    rows = [row for row in leaderboard.joined(shown=store.shown) if row["percent"] is not None]
    overall = leaderboard.joined(overall=True, shown=store.shown)
    diffusions = sorted({row["diffusion"] for row in rows})
    for diffusion in diffusions:
        own = [row for row in rows if row["diffusion"] == diffusion]
        means = [row for row in overall if row["diffusion"] == diffusion]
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
    if store.shown:
        agents = [name for name in store.shown if name in agents]
    labels = labels_of(store, rows)
    lines = [["instance", *(_escape(labels[name]) for name in agents)]]
    for name in dict.fromkeys(map(instance_name, rows)):
        own = [row for row in rows if instance_name(row) == name]
        lines.append([_escape(name), *_cells(store, agents, own, own, key)])
    has_means = len(lines) > 2
    if has_means:
        lines.append(["mean", *_cells(store, agents, means, rows, key)])
    across = math.ceil(len(agents) / math.ceil(len(agents) / _MOST_ACROSS))
    blocks = []
    for start in range(1, len(agents) + 1, across):
        head, *body = (_line([line[0], *line[start : start + across]]) for line in lines)
        blocks += [[head], body[:-1], body[-1:]] if has_means else [[head], body]

    baselines = [{"baseline": labels.get(row["baseline"], row["baseline"])} for row in rows]
    measure = measure_text(rows if key == BEST_KNOWN else baselines)
    caption = _escape(f"Spread in {measure}, with 95% intervals. ")
    caption += r"The best is in bold, and $^\dagger$ marks those that cannot be told from it. "
    for row in [row for row in means if "runs" in row]:
        low, high = (row[f"{measure_of([row])}_{end}"] for end in ("min", "max"))
        caption += _escape(
            f"{labels[row['agent']]} is the mean of {len(row['runs'])} training runs, "
        )
        caption += f"which range from {low:.1f} to {high:.1f}. "
    caption += _escape(f"Settings: {shared_settings(leaderboard, rows)}.")
    return _float(caption, label, "l" + "r" * across, blocks)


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
