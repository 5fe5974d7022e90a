"""The standard runs, their shipped episodes and records, and the manual's tables of them."""

import json
from pathlib import Path

import numpy as np
import pytest
import user_agents
from helpers import stored_rows
from scipy import stats

import agents
from agents.evaluation.command import EvaluateConfig, episodes_of, line_up
from agents.evaluation.command import main as evaluate
from agents.evaluation.record import best_known, standard
from agents.evaluation.record.store import Store
from agents.evaluation.report.summary import summarise
from agents.evaluation.suites import SUITES
from agents.playing.worker import Cell, Task, Work
from benchmarks import tables
from imma_env import IMMAEnv

pytestmark = pytest.mark.usefixtures("paper_data")
MINE = f"{user_agents.__file__}:First,name=mine"
ON_SOCIAL = ["--suite", "majority", "--graphs", "social"]


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("agents.evaluation.report.page.draw_plots", lambda *_: {})


@pytest.mark.parametrize("suite", standard.SUITES)
def test_the_shipped_episodes_are_those_that_the_suite_would_play_today(suite, tmp_path):
    store, parts = Store(tmp_path, standard.SEED), SUITES[suite]()
    standard.fill_in_standard(store, suite)
    lineup = line_up(EvaluateConfig(), parts)
    counts, expected, replayed = episodes_of(lineup, parts), {}, set()
    for problem, entrants in lineup:
        assert store.graphs[problem.name].fingerprint == problem.fingerprint
        assert "max-degree-prob" in [entrant.name for entrant in entrants]
        for entrant in entrants:
            assert store.agents[entrant.name].source_hash == entrant.record.source_hash
            cells = [Cell(problem.name, budget, entrant.name) for budget in problem.envs]
            expected |= {cell: counts[cell[:2]] for cell in cells}
            if entrant.name not in replayed:  # on its first graph, which is the smallest
                replayed.add(entrant.name)
                cell, once = cells[0], [problem.name] * problem.choose_once
                envs = {cell[:2]: problem.env(cell.budget)}
                work = Work(envs, {entrant.name: entrant}, standard.SEED, choose_once=once)
                for episode in {0, 0 if suite == "exact" else expected[cell] - 1}:
                    shipped = store.outcomes[cell][episode]
                    assert (
                        work.run(Task(cell, episode))._replace(seconds=shipped.seconds) == shipped
                    )
    assert {cell: len(outcomes) for cell, outcomes in store.outcomes.items()} == expected


def test_the_shipped_episodes_take_at_most_a_megabyte():
    assert 0 < sum(path.stat().st_size for path in standard.SHIPPED.iterdir()) <= 10**6


def test_a_standard_run_plays_only_the_users_agent_and_pairs_it_with_the_shipped(capsys):
    copy = "max-degree-prob,name=copy"
    evaluate([*ON_SOCIAL, "--standard", "--agents", MINE, copy])
    printed = capsys.readouterr()
    assert "1600/1600" in printed.err
    assert "a part of the standard run of the suite majority, version 1" in printed.out
    board = json.loads(Path("results/majority-standard/leaderboard.json").read_bytes())
    assert board["configuration"]["standard"] == {"suite": "majority", "version": 1}
    rows = {row["agent"]: row for row in board["rows"] if row["graph"] == "social"}
    assert rows["copy"]["percent_low"] == rows["max-degree-prob"]["percent_low"]
    assert (rows["mine"]["baseline"], rows["mine"]["episodes"]) == ("mc-greedy", 800)
    assert [row["rank"] for row in board["overall"] if row["agent"] == "mine"] == [None]

    before = stored_rows("results/majority-standard")
    evaluate([*ON_SOCIAL, "--standard", "--agents", MINE, "search"])
    assert stored_rows("results/majority-standard") == before
    for more in (
        ["--seed", "1000", "--episodes", "801"],
        ["--standard", "--agents", "random,name=search"],
    ):
        with pytest.raises(SystemExit, match="2"):
            evaluate([*ON_SOCIAL, "--out", "results/majority-standard", *more])


def overall_rows(folder):
    board = json.loads(Path(folder, "leaderboard.json").read_bytes())
    return {row["agent"]: row for row in board["overall"]}


def test_an_agent_whose_standard_run_was_cut_short_has_no_rank_until_it_goes_on():
    flags = ["--suite", "exact", "--standard", "--out", "out"]
    evaluate([*flags, "--agents", "max-degree"])
    whole = overall_rows("out")["max-degree"]
    assert whole["rank"] is not None

    episodes = Path("out/episodes.csv")
    lines = episodes.read_text("utf-8").splitlines(keepends=True)
    lines.remove(next(line for line in lines if line.startswith("wiki-vote,200,max-degree,4,")))
    episodes.write_text("".join(lines), "utf-8")
    evaluate(flags)
    cut_short = overall_rows("out")["max-degree"]
    assert (cut_short["rank"], cut_short["status"]) == (None, "unfinished")
    page = Path("out/index.html").read_text("utf-8")
    assert "max-degree (unfinished)" in page
    assert "It has played 4 of 5 episodes" in page

    evaluate([*flags, "--agents", "max-degree"])
    assert overall_rows("out")["max-degree"] == whole


def test_no_entrant_takes_the_place_of_a_standard_runs_baseline():
    flags = "--suite classic --graphs jazz --standard --agents sampled-greedy"
    evaluate(flags.split())
    board = json.loads(Path("results/classic-standard/leaderboard.json").read_bytes())
    assert {row["baseline"] for row in board["rows"]} == {"imm"}


@pytest.mark.parametrize(
    "flags", ["--episodes 5", "--seed 0", "--budgets 25", "--wave 2", "--precision 1", "--reverse"]
)
def test_a_flag_that_would_change_the_standard_is_refused(flags, capsys):
    with pytest.raises(SystemExit, match="2"):
        evaluate([*ON_SOCIAL, "--standard", *flags.split()])
    assert f"{flags.split()[0]} would change" in capsys.readouterr().err


@pytest.mark.filterwarnings("default")
def test_a_suite_without_its_baseline_gets_a_warning(capsys):
    for more, is_warned in ([], True), (["--baseline", "mine"], False), (["mc-greedy"], False):
        evaluate([*ON_SOCIAL, "--episodes", "2", "--agents", MINE, *more])
        assert ("not to this suite's baseline mc-greedy" in capsys.readouterr().err) == is_warned


BEST_SEEN = [63, 150, 531, 1399, 746, 2989, 1928, 4355, 442, 1188, 243, 2556]


def test_each_record_plays_to_its_spread_and_no_shipped_episode_beats_it():
    instances = [(part, budget) for part in SUITES["exact"]() for budget in part.budgets]
    for (part, budget), least in zip(instances, BEST_SEEN, strict=True):
        env = IMMAEnv(part.source, budget=budget, **part.arguments)
        record = best_known.shipped_records()[env.instance.fingerprint]
        assert len(record.seed_nodes) <= budget
        observation, info = env.reset(seed=0)
        for node in map(env.instance.graph.labels.index, record.seed_nodes):
            if not observation["active"][node]:
                observation, *_, info = env.step(node)
        assert info["spread"] == record.spread >= least
    assert len(tables.leaderboard_of("exact").notes) == 1


def test_a_run_that_breaks_a_record_says_so_and_writes_the_set(capsys, monkeypatch):
    key, record = next(iter(best_known.shipped_records().items()))
    monkeypatch.setitem(best_known.shipped_records(), key, record._replace(spread=40))
    flags = "--suite exact --graphs jazz --budgets 10 --episodes 1 --agents mc-greedy draft-greedy"
    evaluate(flags.split())
    out = capsys.readouterr().out
    assert out.count("A new record") == 1
    assert "draft-greedy reaches 62 on jazz at budget 10, where the best known is 40" in out
    assert "155.0" in out
    (new,) = best_known.read_records(Path("results/exact/records.json")).values()
    instance = IMMAEnv("jazz", diffusion="linear-threshold", threshold=0.5).instance
    assert agents.expected_spread(instance, new.seed_nodes).spread == new.spread == 62


def test_the_percentage_of_the_best_known_has_the_interval_of_the_agents_seeds():
    board = tables.leaderboard_of("exact")
    best = {record[:2]: record.spread for record in best_known.shipped_records().values()}
    by_seed = np.zeros(5)
    for row in board.episodes:
        if row["agent"] == "search":
            by_seed[row["episode"]] += 100 * row["spread"] / best[row["graph"], row["budget"]] / 12
    (row,) = [row for row in board.overall if row["agent"] == "search"]
    interval = row["percent_of_best_known_low"], row["percent_of_best_known_high"]
    assert interval == pytest.approx(stats.ttest_1samp(by_seed, 0).confidence_interval())


def test_the_exact_suite_ranks_by_the_best_known_where_greedy_would_say_otherwise(tmp_path):
    store = Store(tmp_path, standard.SEED)
    standard.fill_in_standard(store, "exact")
    # Greedy has a fifth of this record, so here a node counts five times as much in percent of it.
    lucky = Cell("jazz", 18, "draft-greedy")
    for episode, outcome in store.outcomes[lucky].items():
        store.outcomes[lucky][episode] = outcome._replace(spread=120)
    rows = {row["agent"]: row for row in summarise(store, None).overall}
    assert rows["draft-greedy"]["percent"] > rows["gnn"]["percent"]
    assert rows["draft-greedy"]["percent_of_best_known"] < rows["gnn"]["percent_of_best_known"]
    assert rows["draft-greedy"]["rank"] == rows["gnn"]["rank"] + 1


def test_the_manuals_tables_are_those_of_the_shipped_episodes():
    pages = {path.name: path.read_text("utf-8") for path in tables.PAGES}
    assert all(f"<!-- {name} -->" in "".join(pages.values()) for name in tables.TABLES)
    stale = [name for name, page in pages.items() if tables.up_to_date(page) != page]
    assert not stale, "run: python -m benchmarks.tables"
