"""Write a results folder's reports. All of them can be made again from its episodes."""

import base64
from collections.abc import Collection
from pathlib import Path

import jinja2

from agents.evaluation.record.store import Store
from agents.evaluation.report.latex import as_latex, paper_table
from agents.evaluation.report.overview import build_panels
from agents.evaluation.report.pairing import Baseline
from agents.evaluation.report.plots import draw_plots
from agents.evaluation.report.summary import JSON_FILE, as_json, summarise
from agents.evaluation.report.tables import (
    NOTE,
    as_markdown,
    build_tables,
    instance_name,
    sweep_tables,
)
from agents.evaluation.report.written import write_files
from agents.support.files import write_json

Instances = Collection[tuple[str, float]]


def write_reports(store: Store, baseline: Baseline, played: Instances | None = None) -> None:
    """Report on the whole folder. `played` are the instances of the run that has just ended."""
    folder, leaderboard = store.folder, summarise(store, baseline)
    write_json(folder / JSON_FILE, as_json(leaderboard, store))
    instances, overall = build_tables(leaderboard)
    overall += sweep_tables(leaderboard)
    tables = [*overall, *instances]
    for_paper = leaderboard
    if store.standard:
        for_paper = summarise(store, baseline, _entered_part(store) or played)
    plots = draw_plots(for_paper, store)
    template = Path(__file__).with_name("index.html.jinja").read_text("utf-8")
    page = jinja2.Template(template, autoescape=True, trim_blocks=True).render(
        panels=build_panels(leaderboard),
        summaries=overall,
        instances=instances,
        note=NOTE,
        notes=leaderboard.notes,
        plots={name: base64.b64encode(plots[name]).decode() for name in plots if ".png" in name},
        unplayed=[row for row in leaderboard.rows if row["status"] != "ok"],
        instance_name=instance_name,
        settings=store,
    )
    texts = {
        "leaderboard.md": as_markdown(tables, leaderboard.notes),
        "leaderboard.tex": as_latex(tables, leaderboard.notes),
        "table.tex": paper_table(for_paper, store),
        "index.html": page,
    }
    write_files(folder, {name: text.encode() for name, text in texts.items()} | plots)


def _entered_part(store: Store) -> Instances:
    """Return the instances of a standard run on which the user's shown agents have played."""
    shown = {run for name in store.shown for run in store.methods.get(name, [name])}
    own = store.outcomes.keys() - store.shipped_cells - store.failures.keys()
    return {cell[:2] for cell in own if cell.agent in shown or not shown}
