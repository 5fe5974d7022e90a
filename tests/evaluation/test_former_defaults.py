"""A folder or a run of an earlier release names its files with the defaults of that time."""

import json
import shutil
from pathlib import Path

import pytest
from helpers import STORED, stored_rows

import agents
from agents.evaluation.verification import verify
from agents.learning.command import main as train

pytestmark = [
    pytest.mark.filterwarnings("ignore:.*is not used"),
    pytest.mark.usefixtures("no_plots"),
]


@pytest.fixture(autouse=True)
def beside_the_files(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED / "files-2d73269", tmp_path / "copy"))


def test_the_folder_verifies_and_replays():
    found = verify(Path("results"))
    assert (found.holds, found.played) == (True, 8)
    for row in stored_rows("results"):
        episode = agents.replay("results", graph=row["graph"], episode=int(row["episode"]))
        assert episode.steps[-1]["spread"] == int(row["spread"])


def test_a_changed_file_is_still_noticed():
    with Path("survey.csv").open("a") as file:
        file.write("7,1,0\n")
    assert not verify(Path("results")).holds


@pytest.mark.parametrize(
    ("graph", "given", "further"),
    [
        (
            "chances.csv",
            {},
            {"check": False, "edge_probability": "weighted-cascade", "directed": True},
        ),
        ("attributes.gml", {}, {"node_attributes": False}),
        ("survey.csv", {"nodes": "people.csv"}, {"cost": 1, "directed": True, "nobody": ["0"]}),
        ("IMMA-Random-v0", {"directed": False}, {"check": False, "edge_probability": "weight"}),
    ],
)
def test_going_on_needs_the_arguments_that_the_error_gives(graph, given, further):
    settings = {"budgets": 2, "episodes": 3, "out": "results"} | given
    before = stored_rows("results")
    with pytest.raises(ValueError, match="as it was read then") as raised:
        agents.evaluate(graph, "max-degree", **settings)
    assert str(raised.value).partition("then, pass ")[2].count("=") == len(further)
    assert all(f"{name}=" in str(raised.value) for name in further)
    agents.evaluate(graph, "max-degree", **settings | further)
    after = stored_rows("results")
    assert len(after) == 9
    assert all(row in after for row in before)
    assert verify(Path("results")).holds


def test_a_training_run_resumes():
    before = json.loads(Path("run/last.json").read_text())
    train(["--out", "run", "--resume", "--steps", "512"])
    after = json.loads(Path("run/last.json").read_text())
    assert (after["steps"], after["instances"]) == (768, before["instances"])
    assert after["config"]["directed"] is True
