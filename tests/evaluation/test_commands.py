import json
import re
from dataclasses import fields
from pathlib import Path

import pytest
import user_agents
from helpers import stored_rows

from agents import registry
from agents.advice.command import AdviseConfig
from agents.advice.command import main as advise
from agents.evaluation.command import EvaluateConfig
from agents.evaluation.command import main as evaluate
from agents.learning.command import main as train
from agents.learning.config import TrainConfig

pytestmark = pytest.mark.usefixtures("scratch_folder")


def exit_status(command, words):
    with pytest.raises(SystemExit) as stopped:
        command(words)
    return stopped.value.code


def test_the_default_run_is_offline_and_ranked(capsys):
    evaluate(["--episodes", "2"])
    printed = capsys.readouterr()
    assert re.search(r"Overall under independent-cascade.*\n.*\n.*\n1 ", printed.out)
    assert "56/56" in printed.err
    assert {row["graph"] for row in stored_rows("results")} == {
        "social",
        "karate",
        "lesmis",
        "social-majority",
    }
    assert {"ppo", "specialist"} < {row["agent"] for row in stored_rows("results")}
    overall = json.loads(Path("results", "leaderboard.json").read_text())["overall"]
    assert {
        (row["diffusion"], row["baseline"], row["instances"], row["status"]) for row in overall
    } == {
        ("independent-cascade", "sampled-greedy", 4, "ok"),
        ("linear-threshold", "mc-greedy", 1, "ok"),
    }


@pytest.mark.parametrize(
    ("threshold", "baseline"),
    [
        ("", "sampled-greedy"),
        ("--threshold 0.3 0.6", "mc-greedy"),
        ("--threshold 0.5", "mc-greedy"),
    ],
)
def test_with_no_agents_named_those_that_fit_are_picked(threshold, baseline):
    evaluate(
        f"--graphs karate --budgets 2 --episodes 2 --diffusion linear-threshold {threshold}".split()
    )
    rows = json.loads(Path("results", "leaderboard.json").read_text())["rows"]
    assert {(row["status"], row["baseline"]) for row in rows} == {("ok", baseline)}
    assert {"gnn", "draft-greedy"} <= {row["agent"] for row in rows}


def test_reading_flags_reach_the_reader(capsys, write):
    write("g.csv", "Zoë;x;bo;1\nbo;x;cy;0\n".encode("cp1252"))
    flags = (
        "--columns 0 2 --header false --encoding cp1252 --ties column4 --format edges --directed"
    )
    evaluate([*flags.split(), "--graphs", "g.csv", "--agents", "random", "--episodes", "1"])
    printed = capsys.readouterr()
    assert "g.csv: 3 nodes, 1 arcs" in printed.out
    assert "warning" not in printed.err


@pytest.mark.filterwarnings("default:running without")
def test_without_the_train_extra(capsys, monkeypatch):
    monkeypatch.setattr(registry, "_TRAIN_EXTRA", ("a_package_that_is_not_there",))
    evaluate(["--episodes", "1", "--graphs", "karate", "--budgets", "1"])
    assert "running without ppo" in capsys.readouterr().err
    for command, words in ((evaluate, ["--agents", "ppo"]), (train, [])):
        assert exit_status(command, words) == 2
        assert "pip install '.[train]'" in capsys.readouterr().err


def test_env_flags_reach_the_env_and_each_graph_gets_a_line(capsys, write):
    write("[red]g.csv", "source,target,p\na,b,1\nb,c,1\nc,c,1\n")
    flags = "--directed false --edge-probability p --beta 1 --cost 2 --budget-rule hard"
    evaluate([*flags.split(), "--budgets", "3", "--graphs", "[red]g.csv", "--agents", "random"])
    line = "[red]g.csv: 3 nodes, 4 arcs, undirected; dropped 1 self-loops and 0 repeats"
    assert line in capsys.readouterr().out
    assert {(row["spread"], row["cost"]) for row in stored_rows("results")} == {("3", "2.0")}


def test_a_failure_shows_its_traceback_and_names_stay_text(capsys):
    entrants = [f"{user_agents.__file__}:Raises,name=[red]\x1b[2J:smile:", "random"]
    assert exit_status(evaluate, ["--graphs", "karate", "--agents", *entrants]) == 1
    printed = capsys.readouterr()
    assert re.search(r"\[red\]\\x1b\[2J:smile: +failed", printed.out)
    assert "Traceback" in printed.err
    assert "\x1b" not in printed.out + printed.err
    assert len(stored_rows("results")) == 20


def test_an_agent_that_fits_no_instance_is_an_error(capsys):
    assert exit_status(evaluate, ["--graphs", "karate", "--agents", "optimal"]) == 1
    assert "at most 12 nodes" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "hint"),
    [
        ("--agents random max-degre", "did you mean 'max-degree'"),
        ("--agents sampled-greedy,epsilom=0.3", "did you mean 'epsilon'"),
        ("--agents sampled-greedy,epsilon=3", "epsilon must be"),
        ("--agents sampled-greedy,0.3", "agent,option=value"),
        ("--agents user_agents:Frist", "did you mean 'First'"),
        ("--agents nowhere.py:Mine", "no file 'nowhere.py'"),
        ("--agents ppo,path=nowhere", "no checkpoint"),
        ("--agents random,name=x max-prob,name=x", "two agents are named 'x'"),
        ("--graphs karate lesmiss", "did you mean 'lesmis'"),
        ("--graphs IMMA-Tinny-v0", "did you mean 'IMMA-Tiny-v0'"),
        ("--graphs CartPole-v1", "not an IMMA env"),
        ("--suite paper-fg3", "did you mean 'paper-fig3'"),
        ("--baseline max-degre", "did you mean 'max-degree'"),
        ("--epsiodes 3", "did you mean '--episodes'"),
        ("--episodes 0", "episodes must be"),
        ("--budgets -1", "budget must be"),
        ("--threshold 0.5", "pass --diffusion linear-threshold"),
        ("--diffusion linear-threshold --threshold 0.6 0.3", "low <= high"),
        ("--precision 0", "precision must be"),
        ("--beta 0.1 0.2", "MEAN STD LOW HIGH"),
    ],
)
def test_mistakes_get_one_line_before_any_work(capsys, tmp_path, words, hint):
    assert exit_status(evaluate, words.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert hint in line
    assert not list(tmp_path.rglob("*.csv"))


def test_list_names_every_agent(capsys):
    evaluate(["--list"])
    assert set(capsys.readouterr().out.split()) >= {*registry.ENTRIES, "paper-fig1"}


@pytest.mark.parametrize(
    ("command", "config"),
    [(evaluate, EvaluateConfig), (train, TrainConfig), (advise, AdviseConfig)],
)
def test_help_explains_every_flag(capsys, command, config):
    from tyro._docstrings import get_field_docstring

    assert exit_status(command, ["--help"]) == 0
    printed = capsys.readouterr().out
    assert not re.search(r"\{None|None\}", printed)
    for field in fields(config):
        assert f"--{field.name.replace('_', '-')}" in printed
        assert get_field_docstring(config, field.name, ())


@pytest.mark.usefixtures("paper_data")
@pytest.mark.parametrize(
    ("suite", "cells"), [("paper-fig1", 16), ("paper-fig3", 20), ("majority", 28)]
)
def test_suites(suite, cells):
    evaluate(["--suite", suite, "--budgets", "0", "2", "--episodes", "1"])
    rows = stored_rows(f"results/{suite}")
    assert len(rows) == 2 * cells
    assert {row["spread"] for row in rows if row["budget"] == "0"} == {"0"}
