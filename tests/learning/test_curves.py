"""The picture of several runs' learning curves."""

import copy

import pytest
from helpers import ROOT

from benchmarks import curves


def test_seeds_share_a_panel_only_with_runs_in_the_same_validation_worlds():
    first = curves.read_run(ROOT / "agents/learning/gnn/shipped")
    second, elsewhere = copy.deepcopy(first), copy.deepcopy(first)
    second["config"]["seed"] = 5
    second["curve"] = [{"steps": 10, "value": 90.0}]
    elsewhere["instances"] = "another budget"
    together, alone = curves.draw([second, elsewhere, first]).axes
    assert [line.get_label() for line in together.lines] == ["seed 0", "seed 5", "a fixed rule"]
    assert together.lines[1].get_xydata().tolist() == [[10, 90]]
    assert len(alone.lines) == 2


def test_a_seed_has_one_colour_in_every_panel():
    first = curves.read_run(ROOT / "agents/learning/gnn/shipped")
    second = copy.deepcopy(first)
    second["config"]["seed"] = 5
    elsewhere = second | {"instances": "another budget"}
    together, alone = curves.draw([first, second, elsewhere]).axes
    assert alone.lines[0].get_color() == together.lines[1].get_color()
    assert alone.lines[0].get_color() != together.lines[0].get_color()


def test_a_folder_without_a_run_is_named(tmp_path):
    with pytest.raises(SystemExit, match=f"{tmp_path.name} has no checkpoint"):
        curves.main((tmp_path,))
