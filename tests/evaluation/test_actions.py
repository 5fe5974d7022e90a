"""Stored actions: replaying an episode, verifying a folder, and the curve of the spread."""

import json
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import user_agents
from helpers import STORED, play, run_python, stored_rows

import agents
from agents.evaluation.command import EvaluateConfig, main
from agents.evaluation.verification import verify
from agents.playing.episode import episode_seeds
from imma_env import HiddenBeta, IMMAEnv

pytestmark = pytest.mark.usefixtures("scratch_folder")


def run(entrants=("random", "max-degree"), graphs="lesmis", **settings):
    return agents.evaluate(
        graphs, entrants, **{"budgets": 5, "episodes": 3, "out": "out"} | settings
    )


def verified(capsys, folder="out"):
    try:
        main(["--verify", str(folder)])
    except SystemExit as error:
        return error.code, "".join(capsys.readouterr())
    return 0, "".join(capsys.readouterr())


SETTINGS = [
    {},
    {"wave": 3, "beta": HiddenBeta()},
    {"resample": True, "budget_rule": "hard"},
    {"diffusion": "linear-threshold"},
]


@pytest.mark.parametrize("settings", SETTINGS)
def test_a_replay_is_the_episode_that_the_agent_plays(settings, capsys):
    row = run("max-degree", **settings).episodes[2]
    env = IMMAEnv("lesmis", budget=5, **settings)
    actions, observation, info = play(env, agents.make("max-degree"), row["world_seed"])
    episode = agents.replay("out", episode=2, render_mode="ansi")
    assert [step["node"] for step in episode.steps] == actions
    assert episode.asked == [env.instance.graph.labels[x] for x in actions][: row["trials"]]
    assert sum(step["reward"] for step in episode.steps) == info["spread"] == row["spread"]
    assert (episode.env.observe()["active"] == observation["active"]).all()
    assert episode.env.render()
    assert verified(capsys)[0] == 0


class TwoAndStop(user_agents.First):
    def act(self, observation):
        return 0 if observation["budget"][0] > 3 else None


def test_a_masked_action_asks_no_one_and_an_early_stop_ends_the_wave():
    run([TwoAndStop], "karate", wave=4, beta=1)
    episode = agents.replay("out")
    assert episode.asked == [0]
    assert [step["node"] for step in episode.steps] == [0, 0, None]
    assert episode.steps[-1]["reward"] == episode.steps[-1]["spread"] > 0


def test_a_graph_that_was_in_memory_needs_its_instance(capsys):
    ring = nx.cycle_graph(9)
    spread = run("random", {"ring": ring}).episodes[0]["spread"]
    with pytest.raises(ValueError, match=r"given in memory.*instance="):
        agents.replay("out")
    with pytest.raises(ValueError, match="another graph or other settings"):
        agents.replay("out", instance=IMMAEnv(ring, beta=1).instance)
    for given in (IMMAEnv(ring).instance, IMMAEnv(ring, budget=5)):
        assert agents.replay("out", instance=given).steps[-1]["spread"] == spread
    status, said = verified(capsys)
    assert status == 1
    assert "not checked: 3 rows, since graph 'ring' cannot be loaded" in said


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "agent is needed; choose from 'random', 'max-degree'"),
        ({"agent": "greedy"}, "no episode has the agent 'greedy'"),
        ({"agent": "random", "budget": 6}, "choose from 5"),
        ({"agent": "random", "episode": 3}, "its last is 2"),
        ({"agent": "random", "suite": "exact"}, "either"),
    ],
)
def test_a_replay_says_what_there_is(arguments, message):
    run()
    with pytest.raises(ValueError, match=message):
        agents.replay("out", **arguments)


def test_a_set_that_is_chosen_once_is_stored_once(capsys):
    run("max-degree", "IMMA-Classic-v0", episodes=50, choose_once=True)
    assert len(Path("out/actions.jsonl").read_text().splitlines()) == 1
    assert verified(capsys)[0] == 0


def test_an_episode_may_have_100_000_actions(capsys):
    settings = {"beta": 0, "cost_growth": 1, "max_trials": 1000, "budgets": 100_000, "episodes": 1}
    run("max-prob", "social", **settings)
    assert len(agents.replay("out").asked) == 100_000
    assert verified(capsys)[0] == 0


def test_the_curve_is_the_mean_spread_after_each_tenth_of_the_budget():
    (row,) = run("max-degree", budgets=20, cost_growth=1.7).rows
    curves = []
    for episode in range(3):
        steps = agents.replay("out", episode=episode).steps
        so_far = [[x["spread"] for x in steps if x["spent"] <= end] for end in range(2, 21, 2)]
        curves.append([max(each, default=0) for each in so_far])
    assert row["curve"] == pytest.approx(np.mean(curves, axis=0))


def with_cell(column, value):
    def edit(text):
        lines = [line.split(",") for line in text.splitlines()]
        lines[2][lines[0].index(column)] = value
        return "".join(",".join(line) + "\n" for line in lines)

    return edit


ROW = "episode 1 of 'random'"
OTHER_WORLD = str(episode_seeds(0, 0).world)


@pytest.mark.parametrize(
    ("file", "edit", "message"),
    [
        ("episodes.csv", with_cell("spread", "77"), f"{ROW} on 'lesmis' at budget 5: the row has"),
        ("episodes.csv", with_cell("cost", "1.0"), ROW),
        ("episodes.csv", with_cell("world_seed", OTHER_WORLD), ROW),
        ("episodes.csv", with_cell("curve", "1 2"), ROW),
        ("episodes.csv", with_cell("episode", "7"), f"{ROW} on 'lesmis' at budget 5 is missing"),
        ("episodes.csv", with_cell("seconds", "nan"), "line 3"),
        ("episodes.csv", with_cell("seconds", "9"), "leaderboard.json, rows, 'random'"),
        ("episodes.csv", with_cell("actions_id", "h0"), "line 3"),
        ("episodes.csv", with_cell("actions_id", ""), "1 rows, since they have no stored actions"),
        ("episodes.csv", lambda text: text[:-5], "leaderboard.json"),
        ("actions.jsonl", lambda text: text.replace("[", "[1e3,"), "actions.jsonl, line 1"),
        ("actions.jsonl", lambda text: text.replace("[", "[-1,"), "cannot be played"),
        ("actions.jsonl", lambda text: text.replace("[", "[" + "9" * 30 + ","), "cannot be played"),
        ("actions.jsonl", lambda text: text.replace("]", ",1]"), "after the episode's end"),
        ("actions.jsonl", lambda text: "", "line 2"),
        ("leaderboard.json", lambda text: text.replace('"rank": 2', '"rank": 1'), "rank: it has 1"),
        ("leaderboard.json", lambda text: text.replace('"configuration"', '"x"'), "damaged"),
        ("leaderboard.json", lambda text: text[:50], "damaged"),
        ("settings.json", lambda text: text.replace('"seed": 0', '"seed": 1'), "episode 0 of"),
        ("settings.json", lambda text: text.replace("{}", '{"bta": 1}', 1), "cannot be loaded"),
    ],
)
def test_verify_names_what_is_damaged_or_edited(file, edit, message, capsys):
    run()
    Path("out", file).write_text(edit(Path("out", file).read_text()))
    status, said = verified(capsys)
    assert status != 0
    assert message in said


@pytest.mark.parametrize("file", ["settings.json", "leaderboard.json"])
def test_no_field_of_another_type_makes_verify_crash(file, capsys, monkeypatch):
    flags = EvaluateConfig(verify=Path("out"))  # to parse them each time would take longer
    monkeypatch.setattr("agents.evaluation.command.parse_flags", lambda *_: flags)
    run("max-degree", episodes=2)
    whole = Path("out", file).read_text()

    def paths(value, path=()):
        keys = (
            value if isinstance(value, dict) else range(len(value)) if type(value) is list else ()
        )
        for key in keys:
            yield (*path, key)
            yield from paths(value[key], (*path, key))

    statuses = set()
    for *parents, last in paths(json.loads(whole)):
        for odd in (None, "x", [[]], 1e400):
            holder = content = json.loads(whole)
            for key in parents:
                holder = holder[key]
            holder[last] = odd
            Path("out", file).write_text(json.dumps(content))
            statuses.add(verified(capsys)[0])
    assert statuses >= {1, 2}


def test_verify_needs_neither_the_agent_nor_torch_and_writes_nothing(write):
    code = write("mine.py", Path(user_agents.__file__).read_text())
    run(["gnn", f"{code}:First"], baseline=f"{code}:First")
    code.unlink()
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    program = "import sys; from agents.evaluation.command import main\n"
    program += "main(); sys.exit('torch' in sys.modules)"
    finished = run_python("-c", program, "--verify", "out")
    assert (finished.returncode, finished.stdout.splitlines()) == (
        0,
        ["Played the actions of 6 rows. The folder passes."],
    )
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


def test_an_older_folder_counts_its_rows_as_unchecked(capsys):
    shutil.copytree(STORED / "own-results-v3", "out")
    status, said = verified(capsys)
    assert status == 1
    assert f"not checked: {len(stored_rows('out'))} rows, since they have no stored" in said
    with pytest.raises(ValueError, match="stored without its actions"):
        agents.replay("out", agent="class")


def test_a_stored_folder_of_format_4_passes(capsys):
    assert verified(capsys, STORED / "own-results-v4")[0] == 0


def test_a_numpy_integer_leaves_a_run_verifiable(tmp_path):
    agents.evaluate("karate", "random", wave=np.int64(2), budgets=4, episodes=1, out=tmp_path)
    assert verify(tmp_path).holds
