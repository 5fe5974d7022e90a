"""The standard runs, their shipped episodes and records, and the manual's tables of them."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import user_agents
from helpers import STORED, play, stored_rows
from scipy import stats

import agents
from agents.evaluation.command import main as evaluate
from agents.evaluation.lineup import episodes_of, problems_of, with_own_agents
from agents.evaluation.record import best_known, standard
from agents.evaluation.record.store import Store
from agents.evaluation.report.summary import summarise
from agents.evaluation.suites import SUITES
from agents.playing.repeating import agree
from agents.playing.worker import Cell, Task, Work
from benchmarks import tables
from imma_env import IMMAEnv

pytestmark = pytest.mark.usefixtures("scratch_folder", "paper_data")
MINE = f"{user_agents.__file__}:First,name=mine"
ON_SOCIAL = ["--suite", "majority", "--graphs", "social"]


@pytest.mark.parametrize("suite", standard.SUITES)
def test_the_shipped_episodes_are_those_that_the_suite_would_play_today(suite, tmp_path):
    store, parts = Store(tmp_path, standard.SEED), SUITES[suite]()
    standard.fill_in_standard(store, suite)
    lineup, _ = with_own_agents(parts, problems_of(parts, None, {}))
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
                cell, work = (
                    cells[0],
                    Work({problem.name: problem}, {entrant.name: entrant}, standard.SEED),
                )
                for episode in {0, 0 if suite == "exact" else expected[cell] - 1}:
                    assert agree(store.outcomes[cell][episode], work.run(Task(cell, episode)))
    assert {cell: len(outcomes) for cell, outcomes in store.outcomes.items()} == expected


def test_the_shipped_episodes_take_at_most_three_megabytes():
    assert 0 < sum(path.stat().st_size for path in standard.SHIPPED.iterdir()) <= 3 * 10**6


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
    "flags",
    ["--episodes 5", "--seed 0", "--sweep beta 0.5", "--wave 2", "--precision 1", "--reverse"],
)
def test_a_flag_that_would_change_the_standard_is_refused(flags, capsys):
    with pytest.raises(SystemExit, match="2"):
        evaluate([*ON_SOCIAL, "--standard", *flags.split()])
    assert f"{flags.split()[0]} would change" in capsys.readouterr().err


def test_a_flag_that_takes_no_value_is_advised_without_one(capsys):
    with pytest.raises(SystemExit, match="2"):
        evaluate(["--standard"])
    assert "error: --standard needs --suite with" in capsys.readouterr().err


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


ON_JAZZ = "--suite exact --graphs jazz --standard --out out"


def test_a_reference_agents_name_is_refused_for_any_other_agent(capsys):
    for other in (f"{user_agents.__file__}:Unseeded", "search,moves=5", "max-degree"):
        with pytest.raises(SystemExit, match="2"):
            evaluate([*ON_JAZZ.split(), "--agents", f"{other},name=search"])
        assert "'search' is a reference agent" in capsys.readouterr().err


def edit_rows(change):
    table = pd.read_csv("out/episodes.csv", dtype=str, keep_default_na=False)
    change(table).to_csv("out/episodes.csv", index=False)


@pytest.mark.filterwarnings("default")
def test_the_shipped_rows_take_the_place_of_edited_copies(capsys):
    evaluate([*ON_JAZZ.split(), "--agents", MINE])
    before = overall_rows("out")
    edit_rows(lambda x: x.assign(spread=x.spread.mask(x.agent == "mc-greedy", "9")))
    with pytest.raises(SystemExit, match="1"):
        evaluate(["--verify", "out"])
    assert (
        "episode 0 of 'mc-greedy' on 'cora-ml' at budget 15 is not the" in capsys.readouterr().out
    )
    evaluate(ON_JAZZ.split())
    assert "are not the standard's" in capsys.readouterr().err
    assert overall_rows("out") == before


@pytest.mark.filterwarnings("default")
def test_a_users_agent_is_kept_apart_from_a_later_reference_agent_of_its_name(monkeypatch):
    evaluate([*ON_JAZZ.split(), "--agents", MINE])
    own = [row | {"agent": "mine (own 1)"} for row in stored_rows("out") if row["agent"] == "mine"]
    later = standard.read_standard("exact")
    later.agents["mine"] = later.agents["gnn"]
    for cell in later.cells_of("gnn"):
        later.outcomes[cell._replace(agent="mine")] = later.outcomes[cell]
    monkeypatch.setattr(standard, "read_standard", lambda _: later)
    evaluate([*ON_JAZZ.split(), "--agents", MINE.replace("=mine", "=mine (own 1)")])
    assert [row for row in stored_rows("out") if row["agent"] == "mine (own 1)"] == own
    rows = overall_rows("out")
    assert rows["mine"]["percent"] == rows["gnn"]["percent"]


@pytest.mark.filterwarnings("default")
def test_a_learner_gets_no_rank_and_an_erratic_agent_keeps_its_own(capsys):
    entrants = [f"{user_agents.__file__}:{name},name={name}" for name in ("Learner", "Unseeded")]
    evaluate(["--suite", "exact", "--standard", "--out", "out", "--agents", *entrants])
    assert "its play depends on earlier episodes" in capsys.readouterr().err
    evaluate(["--suite", "exact", "--standard", "--out", "out"])
    rows = overall_rows("out")
    assert (rows["Learner"]["rank"], rows["Learner"]["status"]) == (None, "unranked")
    assert (rows["Unseeded"]["rank"], rows["Unseeded"]["check"]) == (11, "unchecked")
    assert ">unchecked<" in Path("out/index.html").read_text("utf-8")


@pytest.mark.filterwarnings("ignore:agent 'Once' is unchecked")
def test_a_record_is_written_though_the_agent_cannot_repeat_it(monkeypatch):
    key, record = next(iter(best_known.shipped_records().items()))
    monkeypatch.setitem(best_known.shipped_records(), key, record._replace(spread=40))
    rng = np.random.default_rng(0)
    sets = [record.seed_nodes]
    once = agents.seed_set_agent(
        lambda graph, k: sets.pop() if sets else rng.choice(graph, k, False)
    )
    settings = SUITES["exact"]()[0].arguments | {"budgets": 10, "episodes": 2, "out": "out"}
    agents.evaluate("imma:jazz", {"Once": lambda: once}, **settings)
    (new,) = best_known.read_records(Path("out/records.json")).values()
    assert new.spread == record.spread
    assert set(new.seed_nodes) <= set(record.seed_nodes)


def test_a_standard_run_passes_verify_until_an_episode_is_missing(capsys):
    evaluate([*ON_JAZZ.split(), "--agents", MINE])
    evaluate(["--verify", "out"])
    assert "'mine' is partial, with 2 of 12" in capsys.readouterr().out
    edit_rows(lambda x: x[(x.agent != "mine") | (x.episode != "4")])
    evaluate(ON_JAZZ.split())  # so that the reports follow from the rows again
    with pytest.raises(SystemExit, match="1"):
        evaluate(["--verify", "out"])
    assert "has 4 episodes, and the standard 5" in capsys.readouterr().out


def test_a_shipped_episode_is_replayed_as_the_agent_plays_it():
    episode = agents.replay(suite="exact", agent="draft-greedy", graph="jazz", budget=18)
    env = IMMAEnv("jazz", budget=18, **SUITES["exact"]()[0].arguments)
    actions, _, info = play(env, agents.make("draft-greedy"), 0)
    assert [step["node"] for step in episode.steps] == actions
    assert len(episode.env.spread_graph()) == info["spread"] == 80


@pytest.mark.filterwarnings("default")
def test_a_stored_standard_run_keeps_its_planners_rows_and_takes_new_agents(capsys):
    stored = stored_rows(shutil.copytree(STORED / "standard-results-v3", "out"))
    evaluate([*ON_JAZZ.split(), "--agents", MINE, "max-degree"])
    printed = capsys.readouterr()
    assert "whose rows stay as 'search (earlier 1)'" in printed.err
    assert "earlier reports went by edition 1" in printed.out
    assert f"best known (edition {best_known.shipped_edition()})" in printed.out
    now = [{key: row[key] for key in stored[0]} for row in stored_rows("out")]
    for row in stored:
        row["agent"] += " (earlier 1)" * row["agent"].startswith("search")
        assert row in now
    assert overall_rows("out")["search"]["rank"] == 2


def test_a_revision_that_plays_as_before_leaves_no_earlier_rows(tmp_path):
    store = Store(tmp_path, standard.SEED)
    standard.fill_in_standard(store, "exact")
    store.agents["gnn"] = replace(store.agents["gnn"], revision=0, source_hash="earlier")
    standard.fill_in_standard(store, "exact")
    assert list(store.agents) == list(standard.read_standard("exact").agents)
