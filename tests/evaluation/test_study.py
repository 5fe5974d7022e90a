"""Methods, sweeps, envs as graphs, and the files for a paper."""

import json
import re
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
import user_agents
from helpers import play
from scipy import stats

import agents
from agents.evaluation.command import main
from agents.evaluation.report import drawing, plots
from agents.protocol import BaseAgent
from agents.support.statistics import mean_interval, with_training_luck
from imma_env import IMMAEnv, NodeFeatures, Uniform

RUNS = {f"s{seed}": f"pooled-greedy,samples=30,pool_seed={seed}" for seed in range(6)}
METHODS = {"mine": ["s0", "s1", "s2"], "other": ["s3", "s4", "s5"]}


@pytest.fixture(autouse=True)
def charts(tmp_path, monkeypatch):
    """Note the charts, and spare the time of drawing them."""
    monkeypatch.chdir(tmp_path)
    drawn = {}

    def note(chart, *_):
        drawn[chart.x_label, chart.y_label] = chart
        return b""

    monkeypatch.setattr(plots, "_draw", note)
    return drawn


def run(entrants, graphs=("karate", "lesmis"), **settings):
    return agents.evaluate(
        graphs, entrants, **{"budgets": 4, "episodes": 12, "out": "out"} | settings
    )


def by_agent(rows):
    return {row["agent"]: row for row in rows}


@pytest.mark.parametrize("law", [stats.norm(), stats.uniform(), stats.expon()], ids=range(3))
@pytest.mark.parametrize("training_luck", [0, 1, 30])
def test_the_interval_of_three_seeds_covers_at_least_92_percent(law, training_luck):
    rng, count = np.random.default_rng(0), 4000
    seeds = training_luck * (law.rvs((count, 3, 1), rng) - law.mean())
    scores = seeds + rng.normal(0, 3, (count, 1, 20)) + rng.normal(0, 3, (count, 3, 20))
    intervals = [with_training_luck(mean_interval(x.mean(0)), x.mean(1)) for x in scores]
    assert np.mean([each.low <= 0 <= each.high for each in intervals]) >= 0.92


def test_a_method_is_the_mean_of_its_runs_and_the_folder_keeps_it(charts):
    board = run({"greedy": "sampled-greedy"} | RUNS, methods=METHODS)
    overall, mine = by_agent(board.overall), by_agent(board.methods)["mine"]
    percents = [overall[name]["percent"] for name in METHODS["mine"]]
    assert mine.keys() >= overall["s0"].keys()
    assert mine["percent"] == pytest.approx(np.mean(percents))
    assert (mine["percent_min"], mine["percent_max"]) == (min(percents), max(percents))
    assert mine["percent_low"] < stats.ttest_1samp(percents, 0).confidence_interval().low
    own = [[x["percent"] for x in board.rows if x["agent"] == name] for name in METHODS["mine"]]
    assert mine["ahead"] == np.count_nonzero(np.mean(own, axis=0) > 100)
    assert {x.agent for x in charts["budget spent", "spread"].points} == {"greedy", *METHODS}
    assert by_agent(run("random").methods)["mine"] == mine
    main(["--verify", "out"])


def test_a_method_may_be_the_baseline():
    board = run(RUNS, "lesmis", methods=METHODS, baseline="other")
    spreads = {name: by_agent(board.rows)[name]["spread"] for name in RUNS}
    ours, theirs = (np.mean([spreads[name] for name in runs]) for runs in METHODS.values())
    methods = by_agent(board.methods)
    assert methods["mine"]["percent"] == pytest.approx(100 * ours / theirs)
    assert (methods["other"]["percent"], methods["other"]["verdict"]) == (
        pytest.approx(100),
        "baseline",
    )
    against_each = [100 * spreads["s0"] / spreads[name] for name in METHODS["other"]]
    row = by_agent(board.overall)["s0"]
    assert row["percent_high"] - row["percent"] > 4.3 * stats.sem(against_each) > 0
    main(["--verify", "out"])


def test_a_method_with_one_run_has_no_interval_and_one_with_a_partial_run_no_rank():
    run(RUNS, "karate")
    board = run(
        {"s0": RUNS["s0"], "s1": RUNS["s1"]}, methods={"one": ["s1"], "mine": METHODS["mine"]}
    )
    methods = by_agent(board.methods)
    assert (methods["one"]["percent_low"], methods["one"]["verdict"]) == (None, "unknown")
    assert (methods["mine"]["status"], methods["mine"]["rank"]) == ("partial", None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"methods": {"mine": ["random", "max-degre"]}}, "did you mean 'max-degree'"),
        ({"methods": {"random": ["max-degree"]}}, "both a method and an agent"),
        ({"methods": {"mine": "random"}}, "a list of different agents"),
        ({"sweep": {"bta": [0.5]}}, "did you mean 'beta'"),
        ({"sweep": {"beta": 0.5}}, "a list of values"),
        ({"sweep": {"beta": [0.5, 0.5]}}, "different values"),
        ({"sweep": {"beta": [0.5], "cost": [1]}}, "one argument"),
        ({"sweep": {"beta": [0.5]}, "beta": 1}, "both given and swept"),
        ({"graphs": {"mine": IMMAEnv("karate")}, "beta": 1}, "brings all its settings"),
        ({"graphs": None, "suite": "exact", "standard": True}, "episodes= would change"),
        ({"standard": True}, "standard=True needs suite"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        run(["random", "max-degree"], **arguments)


def test_each_value_of_a_sweep_is_the_run_with_that_value(charts):
    names = ["max-degree", "random"]
    board = run(names, "karate", sweep={"beta": np.array([0.6, 0.2])})
    alone = run(names, "karate", beta=0.2, out=None)
    assert [x["spread"] for x in board.rows[2:]] == [x["spread"] for x in alone.rows]
    assert board.overall[0]["instances"] == 2
    run(names, "karate", sweep={"beta": [Uniform(0, 0.5)]}, out="words")
    run("max-prob", "lesmis")  # the reports are made anew, with the sweep
    assert "| beta | max-degree | random |" in Path("out/leaderboard.md").read_text("utf-8")
    assert [x.x for x in charts["beta", "spread"].points] == [0.2, 0.2, 0.6, 0.6]
    assert {x.x for x in charts["arcs", "seconds per episode"].points} == {156, 508}


def test_the_command_sweeps_joins_and_states_the_settings(capsys):
    words = "--graphs karate --budgets 3 --episodes 3 --diffusion linear-threshold --agents random"
    words += " max-prob max-degree --method a random max-prob --method b max-degree"
    words += " --beta 0.2 0.4 0.6 0.8 --sweep threshold 0.5"
    main([*words.split(), "0.3 0.6"])
    page = Path("results/index.html").read_text("utf-8")
    assert "betas from a normal of mean 0.2 and deviation 0.4, truncated to [0.6, 0.8]" in page
    assert "hidden thresholds 0.3 to 0.6" in page
    assert "Methods under linear-threshold" in capsys.readouterr().out
    assert len(json.loads(Path("results/leaderboard.json").read_bytes())["methods"]) == 2
    main(["--verify", "results"])


@pytest.mark.parametrize("settings", [{"wave": 2, "cost": 0.7}, {"resample": True}])
def test_an_env_or_its_instance_brings_all_its_settings(settings):
    env = gym.make("IMMA-v0", graph="lesmis", budget=9, **settings)
    seen = env.reset(seed=5)[0]
    row = run("max-degree", {"mine": env}, budgets=None).episodes[3]
    assert (env.unwrapped.observe()["beta"] == seen["beta"]).all()
    assert play(env, agents.make("max-degree"), row["world_seed"])[2]["spread"] == row["spread"]
    expected = run("max-degree", "lesmis", out=None, **settings).rows[0]["spread"]
    source = env if "resample" in settings else env.unwrapped.instance
    assert run("max-degree", source, out=None).rows[0]["spread"] == expected
    with pytest.warns(UserWarning, match="without its wrapper NodeFeatures"):
        run("max-degree", NodeFeatures(env), out=None)


class Network(torch.nn.Module, BaseAgent):
    def _choose(self, observation):
        return int(observation["action_mask"].argmax())


class Told(user_agents.First):
    trained_on = "generated graphs, 15 min"


def test_a_module_may_be_an_agent_and_a_class_may_say_what_it_was_trained_on():
    rows = by_agent(run([Network(), Told], "karate").overall)
    assert (rows["Network"]["status"], rows["Network"]["training"]) == ("ok", None)
    assert "| generated graphs, 15 min |" in Path("out/leaderboard.md").read_text("utf-8")


@pytest.mark.usefixtures("paper_data")
def test_python_enters_one_instance_of_a_standard_run_which_goes_by_the_records(charts):
    settings = {"suite": "exact", "standard": True, "out": "out", "baseline": "draft-greedy"}
    board = agents.evaluate("jazz", "max-degree", budgets=18, **settings)
    assert {(row["budget"], row["episodes"]) for row in board.rows} == {(18, 5)}
    with pytest.raises(ValueError, match="choose from 10, 18"):
        agents.evaluate("jazz", "max-degree", budgets=17, **settings)
    overall = by_agent(agents.evaluate(**settings).overall)
    level = overall["draft-greedy"]["percent_of_best_known"]
    for name, verdict in (("gnn", "better"), ("mc-greedy", "worse")):
        difference = overall[name]["percent_of_best_known"] - level
        assert (overall[name]["difference"], overall[name]["verdict"]) == (
            pytest.approx(difference),
            verdict,
        )
    page = Path("out/index.html").read_text("utf-8")
    assert page.index("Overall under") < page.index('id="overview"')
    assert "% of baseline" not in page
    assert "dot off" not in page
    assert all("best known" in y for _, y in charts if "seconds" not in y)


def test_a_table_of_many_agents_spans_both_columns_of_a_page():
    run(["max-degree", "max-prob", "max-degree-prob", "random"], budgets=2, episodes=2)
    table = Path("out/table.tex").read_text("utf-8")
    assert table.count(r"\begin{table*}") == table.count(r"\end{table*}") == 1


def test_the_papers_table_has_the_best_in_bold_and_marks_ties():
    entrants = {"a_1": "sampled-greedy", "b": "sampled-greedy,epsilon=0.45", "c": "random"}
    board = run(entrants, budgets=6, episodes=30)
    table = Path("out/table.tex").read_text("utf-8")
    assert table.count(r"\begin{table}") == table.count(r"\label{tab:imma-out}") == 1
    head, *lines = (line.split(" & ") for line in table.splitlines() if " & " in line)
    assert [line[0] for line in lines] == ["karate, budget 6", "lesmis, budget 6", "mean"]
    columns = [name.strip(" \\").replace("\\", "") for name in head[1:]]
    for line, rows in zip(lines, (board.rows[:3], board.rows[3:], board.overall), strict=True):
        first, second, last = (dict(zip(columns, line[1:], strict=True))[x["agent"]] for x in rows)
        assert first.startswith(r"\textbf{" + f"{rows[0]['percent']:.1f}")
        assert "dagger" in second or rows[0]["percent"] == rows[1]["percent"]
        assert not re.search("dagger|textbf", last)
    labels = re.findall(r"\\label\{(.*)\}", Path("out/leaderboard.tex").read_text("utf-8"))
    assert len(set(labels)) == 3


def test_a_pdf_is_a_column_wide_and_an_agent_keeps_its_style(monkeypatch):
    styles, draw_panel = [], drawing._draw_panel
    monkeypatch.setattr(drawing, "_draw_panel", lambda *x: styles.append(x[3]) or draw_panel(*x))
    for present in ("abc", "c"):
        chart = drawing.Chart([drawing.Point("g", x, 1.0, 2.0) for x in present], "x", "y")
        legend = drawing.Legend({x: x for x in "abc"}, {"a": 0, "b": 1, "c": 2})
        file = drawing.draw(chart, legend, "pdf", "stamp")
        assert float(re.search(rb"MediaBox \[ 0 0 ([0-9.]+)", file)[1]) == pytest.approx(3.3 * 72)
    assert styles[0]["c"] == styles[1]["c"] != styles[0]["a"]
