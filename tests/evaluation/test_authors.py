"""The first screen, and the table and the plots that go into a paper."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import stored_rows

import agents
from agents.advice.command import main as advise
from agents.evaluation.command import main
from agents.evaluation.report import drawing, plots
from agents.evaluation.report.chart import Chart, Legend, Point
from agents.evaluation.verification import verify
from agents.learning.command import main as train

RULES = ["max-degree-prob", "max-prob", "random"]


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def drawn(monkeypatch):
    """Note each chart and its legend in place of drawing it."""
    calls = []

    def draw(chart, legend, kind, stamp):
        calls.append((chart, legend))
        return stamp.encode()

    monkeypatch.setattr(plots, "_draw", draw)
    return calls


class Nth:
    def __init__(self, place):
        self.place = place

    def reset(self, instance, seed=None):
        pass

    def act(self, observation):
        return int(np.flatnonzero(observation["action_mask"])[self.place])


def table():
    return Path("out/table.tex").read_text()


def heads():
    return re.findall(r"^instance & (.*) \\\\", table(), re.MULTILINE)


def test_the_first_run_fits_a_screen_and_opens_with_the_papers_comparison(capsys, drawn):
    main(["--episodes", "2"])
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) <= 50
    assert max(map(len, lines)) <= 100
    first = {line.split()[1] for line in lines[4:10]}
    assert first == {"sampled-greedy", "ppo", "max-degree", *RULES}
    assert "index.html" in lines[-1]
    assert "indistinguishable" not in "".join(lines)


def test_no_agent_becomes_its_own_baseline_when_the_baseline_declines(capsys, drawn):
    main(["--agents", "sampled-greedy", "random", "--episodes", "2"])
    rows = json.loads(Path("results/leaderboard.json").read_text())["rows"]
    assert {(row["diffusion"], row["baseline"]) for row in rows} == {
        ("independent-cascade", "sampled-greedy")
    }
    with pytest.warns(UserWarning, match="baseline is missing"):
        board = agents.evaluate("IMMA-Majority-v0", ["sampled-greedy", "random"], episodes=2)
    assert [(row["agent"], row.get("percent")) for row in board.rows] == [
        ("random", None),
        ("sampled-greedy", None),
    ]


@pytest.mark.filterwarnings("default")
def test_an_instance_that_a_new_baseline_has_not_played_is_named(capsys, drawn):
    settings = {"budgets": 3, "episodes": 2, "out": "out"}
    agents.evaluate("karate", ["random", "max-prob"], **settings)
    agents.evaluate("lesmis", ["random", "max-degree"], baseline="max-degree", **settings)
    main(["--out", "out", "--show", "random"])
    assert "baseline is missing on 'karate', which max-degree" in capsys.readouterr().err


def test_show_picks_orders_and_labels_and_the_folder_remembers(drawn):
    entrants = [*RULES, "pooled-greedy,samples=100"]
    agents.evaluate("karate", entrants, budgets=3, episodes=3, out="out", baseline="random")
    rows = stored_rows("out")
    main(["--out", "out", "--show", "pooled-greedy,samples=100=Ours (a=1)", "random"])
    assert (heads(), stored_rows("out")) == (["Ours (a=1) & random"], rows)
    assert "of random" in table()
    agents.evaluate("karate", "max-degree", budgets=3, episodes=3, out="out")
    assert heads() == ["Ours (a=1) & random"]
    assert list(drawn[-1][1].labels.values()) == ["Ours (a=1)", "random"]
    assert verify(Path("out")).holds
    agents.evaluate(out="out", show=[])
    assert heads()[0].count("&") == 4
    with pytest.raises(ValueError, match="randm"):
        agents.evaluate(out="out", show=["randm"])


def test_replace_keeps_the_name_and_the_old_rows(drawn):
    def run(place, **more):
        entrants = {"random": "random", "mine": Nth(place)}
        return agents.evaluate("karate", entrants, budgets=3, episodes=3, out="out", **more)

    old = [row["spread"] for row in run(0).episodes if row["agent"] == "mine"]
    with pytest.raises(ValueError, match="replace="):
        run(9)
    with pytest.warns(UserWarning, match="earlier 1"):
        run(9, replace=["mine"])
    board = run(9, replace=["mine"])  # which is unchanged now
    assert {row["agent"] for row in board.rows} == {"random", "mine", "mine (earlier 1)"}
    assert [row["spread"] for row in board.episodes if "earlier" in row["agent"]] == old
    assert "earlier" not in table()


def test_a_part_of_a_standard_run_gives_a_table_of_that_part(paper_data, drawn):
    runs, methods = {"a": "max-degree", "b": "max-prob"}, {"mine": ["a", "b"]}
    given = {"suite": "exact", "standard": True, "methods": methods, "out": "out"}
    board = agents.evaluate("jazz", runs, show=["mine", "mc-greedy"], **given)
    (method,) = board.methods
    low, mean, high = (method[f"percent_of_best_known{end}"] for end in ("_min", "", "_max"))
    assert re.findall(r"^(\w+).* & ", table(), re.MULTILINE) == ["instance", "jazz", "jazz", "mean"]
    assert re.search(rf"^mean & \S*{mean:.1f}", table(), re.MULTILINE)
    assert f"from {low:.1f} to {high:.1f}" in table()
    assert r"$\pm$ 0.0" not in table()


def test_the_tables_compile_whatever_the_names(drawn):
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex")
    names = [
        "\u03b5-greedy",
        "DQN (\u03b3=0.9)",
        "[a]_b^{c}%#&$~\\",
        "Dąb",
        "Иван 李 😀",
        "* <|>",
        "7",
    ]
    agents.evaluate("karate", dict.fromkeys(names, "random"), budgets=[2, 3], episodes=2, out="out")
    assert len(heads()) == 2  # so that seven columns need not shrink
    Path("paper.tex").write_text(
        r"\documentclass[twocolumn]{article}\usepackage{booktabs,graphicx}\begin{document}"
        r"\input{out/table.tex}\input{out/leaderboard.tex}\end{document}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "paper.tex"]
    finished = subprocess.run(command, capture_output=True, text=True, errors="replace")
    assert finished.returncode == 0, finished.stdout[-2000:]
    assert r"\varepsilon" in table()


def test_plots_are_of_what_varies_and_a_rerun_draws_nothing(drawn):
    def run():
        sweep = {"beta": np.linspace(0.1, 1, 40).round(3)}
        entrants = {
            "sampled-greedy": "pooled-greedy,samples=50",
            "random": "random",
            "mine": Nth(0),
        }
        agents.evaluate(
            {"a\x1b[2Jb": "karate"}, entrants, budgets=2, episodes=1, sweep=sweep, out="out"
        )

    run()
    names = {path.stem for path in Path("out").glob("*.pdf")}
    assert names == {"spread_vs_beta", "spread_vs_spent", "quality_vs_time"}
    assert max(len({point.panel for point in chart.points}) for chart, _ in drawn) == 2
    assert drawn[0][1].styles == {"sampled-greedy": 0, "mine": 1, "random": 2}
    assert not any(b"\x1b" in path.read_bytes() for path in Path("out").iterdir())
    drawn.clear()
    run()
    assert not drawn


def test_no_figure_is_taller_than_a_page_and_no_two_agents_look_alike():
    points = [Point(str(panel), "a", x, 1.0) for panel in range(40) for x in (1, 2)]
    pdf = drawing.draw(Chart(points, "x", "y"), Legend({"a": "a"}, {"a": 0}), "pdf", "stamp")
    assert float(re.search(rb"MediaBox \[ 0 0 \S+ (\S+)", pdf)[1]) <= 8 * 72
    assert b"stamp" in pdf
    styles = [drawing._style(place, drawing._MEDIA["pdf"]) for place in range(40)]
    assert len({(style["color"], style["marker"]) for style in styles}) == 40
    assert [style["color"] for style in styles].count("black") == 1


@pytest.mark.parametrize("name", ["index.html", "table.tex", "spread_vs_budget.pdf"])
def test_a_users_own_file_is_never_replaced(name):
    Path("out").mkdir()
    Path("out", name).write_text("mine")
    with pytest.raises(FileExistsError, match=name):
        agents.evaluate("karate", "random", out="out")
    assert [path.read_text() for path in Path("out").iterdir()] == ["mine"]


def test_a_table_that_was_edited_is_not_replaced(drawn):
    agents.evaluate("karate", "random", episodes=1, out="out")
    Path("out/table.tex").write_text(table() + "% mine")
    with pytest.raises(FileExistsError, match="edited"):
        agents.evaluate("karate", "random", episodes=2, out="out")


@pytest.mark.parametrize(
    ("command", "first"), [(main, "agents"), (train, "policy"), (advise, "graph")]
)
def test_help_begins_with_the_commands_own_flags_and_ends_with_files(command, first, capsys):
    with pytest.raises(SystemExit):
        command(["--help"])
    flags = re.findall(r"^\W{1,3}--([a-z][a-z-]*)", capsys.readouterr().out, re.MULTILINE)
    assert flags[0] == first
    assert flags.index("beta") < flags.index("directed") < flags.index("encoding")
