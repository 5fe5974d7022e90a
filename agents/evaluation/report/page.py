"""Write a results folder's reports. All of them can be made again from its episodes."""

import base64
from pathlib import Path

import jinja2

from agents.evaluation.record.store import Store
from agents.evaluation.report.latex import as_latex, paper_table
from agents.evaluation.report.overview import build_panels
from agents.evaluation.report.plots import draw_plots
from agents.evaluation.report.summary import JSON_FILE, Leaderboard, as_json
from agents.evaluation.report.tables import NOTE, as_markdown, build_tables
from agents.evaluation.report.written import write_files
from agents.support.files import write_json


def write_reports(leaderboard: Leaderboard, store: Store) -> None:
    folder = store.folder
    write_json(folder / JSON_FILE, as_json(leaderboard, store))
    instances, overall = build_tables(leaderboard)
    tables = [*overall, *instances]
    plots = draw_plots(leaderboard, [*store.agents, *store.methods])
    template = Path(__file__).with_name("index.html.jinja").read_text("utf-8")
    page = jinja2.Template(template, autoescape=True, trim_blocks=True).render(
        panels=build_panels(leaderboard),
        summaries=overall,
        instances=instances,
        note=NOTE,
        notes=leaderboard.notes,
        plots={name: base64.b64encode(plots[name]).decode() for name in plots if ".png" in name},
        unplayed=[row for row in leaderboard.rows if row["status"] != "ok"],
        settings=store,
    )
    texts = {
        "leaderboard.md": as_markdown(tables, leaderboard.notes),
        "leaderboard.tex": as_latex(tables, leaderboard.notes),
        "table.tex": paper_table(leaderboard, store),
    }
    texts["index.html"] = page
    write_files(folder, {name: text.encode() for name, text in texts.items()} | plots)
