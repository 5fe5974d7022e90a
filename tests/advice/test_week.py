"""A campaign from wave to wave: who must not be asked, the wave's file, and what asking buys."""

import re
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import assert_mean, graph_of

import agents
from agents.advice import explanation
from agents.advice.command import main
from agents.advice.log import Log
from imma_env import HiddenBeta, IMMAEnv
from imma_env.graphs.readers import node_table

CHAIN = [(0, 1, 1), (1, 2, 1), (2, 3, 1), (4, 5, 0.5)]


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("agent", [None, "max-degree", "random", "gnn"])
@pytest.mark.parametrize("settings", [{}, {"diffusion": "linear-threshold", "threshold": 0.5}])
def test_no_agent_advises_the_excluded_or_the_gone(agent, settings):
    instance = IMMAEnv(nx.path_graph(6), beta=0.5, budget=20, **settings).instance
    log = Log(trials={1: 1}, excluded=[1, 2], gone=[3])
    for wave in (1, 6):
        assert (
            {0, 4, 5} >= set(agents.advise(instance, log=log, wave=wave, agent=agent).ask) != set()
        )


def test_the_excluded_pass_the_message_on_and_the_gone_neither_do_nor_count():
    instance = IMMAEnv(graph_of(CHAIN), beta=1, budget=1).instance
    asked = {"accepted": [0], "trials": {0: 1}}
    spreads = [
        agents.advise(instance, log=Log(**asked, **barred)).spread
        for barred in ({"excluded": [1]}, {"gone": [2]}, {"gone": [0]})
    ]
    assert spreads == [4, 2, 3]  # what the gone passed on before they went stays


def test_earlier_noes_count_whichever_way_someone_is_barred():
    def chance(log, **settings):
        instance = IMMAEnv("karate", beta=HiddenBeta(), budget=9, **settings).instance
        return agents.advise(instance, log=log).prospects.chances[5]

    noes = {0: 2, 33: 2}
    expected = chance(Log(trials=noes))
    assert expected < 0.25
    assert chance(Log(trials=noes, excluded=[0], gone=[33])) == expected
    with pytest.warns(UserWarning, match="more trials than max_trials"):
        assert chance(Log(trials=noes), max_trials=[0] + [5] * 32 + [0]) == expected
    assert chance(Log(trials=noes | {1: 1}, pending=[1], gone=[1])) == expected


def test_a_blank_max_trials_is_the_default(write):
    people = write("people.csv", "id,max_trials\n0,\n1,0\n")
    instance = IMMAEnv([(0, 1)], directed=False, nodes=people, max_trials=3).instance
    assert instance.max_trials.tolist() == [3, 0]


def test_the_forecast_says_how_many_need_no_further_ask():
    instance = IMMAEnv(graph_of(CHAIN), beta=0.5, budget=3).instance
    log = Log(accepted=[4], pending=[1], trials={4: 1, 1: 1})
    found = [
        agents.advise(instance, log=log, seed=seed, simulations=50).spread_without_asking
        for seed in range(12)
    ]
    assert_mean(found, 1 + 0.5 + 0.5 * 3)


def test_an_agent_may_declare_that_it_allows_for_the_pending():
    class Mine:
        def reset(self, instance, seed=None):
            pass

        def act(self, observation):
            seen.append(int(observation.get("pending", np.zeros(1)).sum()))
            return observation["action_mask"].argmax()

    for Mine.allows_for_pending, expected in ((False, [0, 0, 0]), (True, [0, 1, 2])):
        seen = []
        agents.advise(IMMAEnv("lesmis").instance, wave=3, agent=Mine)
        assert seen == expected


PEOPLE = "id,name,village,phone,status,deceased\n" + "".join(
    f"{node:03},N{node},{'=A' if node < 17 else 'B'},0171{node:02},no,{'yes' * (node == 33)}\n"
    for node in range(34)
)


def advise(flags):
    ties = "".join(f"{u:03},{v:03}\n" for u, v in nx.karate_club_graph().edges)
    Path("g.csv").write_text("source,target\n" + ties)
    Path("people.csv").write_text(PEOPLE)
    usual = "--graph g.csv --directed False --nodes people.csv --group village --budget 9 --wave 3"
    usual += " --carry status deceased" if "--out" in flags else ""
    main(f"{usual} --simulations 4 {flags}".split())


@pytest.mark.filterwarnings("ignore:people.csv. only searched")
def test_a_waves_file_carries_the_other_columns_and_is_the_next_log(capsys, monkeypatch):
    reads, read = [], node_table.read_headed
    monkeypatch.setattr(node_table, "read_headed", lambda *x, **y: reads.append(1) or read(*x, **y))
    advise("--out 1.csv")
    assert len(reads) == 1
    first = pd.read_csv("1.csv", dtype=str, encoding="utf-8-sig")
    carried = ["name (people)", "village", "phone", "status", "deceased", "answer"]
    assert list(first.columns[5:]) == carried
    assert first.iloc[0, [0, 5, 6, 7]].tolist() == ["000", "N0", "'=A", "017100"]
    assert "033" not in set(first["name"])
    first["answer"] = ["nope", "yes", ""]
    first.to_csv("1.csv", index=False)

    advise("--log 1.csv --word nope=no --out 2.xlsx")
    assert "1 said yes, 1 said no, 0 pending, 0 reached" in capsys.readouterr().out
    book = openpyxl.load_workbook("2.xlsx")
    assert all(re.fullmatch("0171..", row[7].value) for row in list(book.active)[1:])
    book.active.cell(2, 11, "pending")
    book.save("2.xlsx")
    advise("--log 1.csv 2.xlsx --word nope=no")
    assert "and 5.8 of 9 is left" in (out := capsys.readouterr().out) or "and 6 of 9 is left" in out
    assert "1 pending" in out

    shutil.copy("1.csv", "copy.csv")
    for flags, message in [
        ("--out 1.csv", "would overwrite the answers"),
        ("--log 1.csv ./1.csv", "given twice"),
        ("--log 1.csv copy.csv --word nope=no", "if this answer stands there too"),
        ("--log 1.csv --word nope", "--word takes"),
    ]:
        with pytest.raises(SystemExit, match="2"):
            advise(flags)
        assert message in capsys.readouterr().err


def test_the_groups_add_up_to_the_whole():
    groups = ["a"] * 17 + ["b"] * 17
    instance = IMMAEnv("karate", beta=HiddenBeta(), group=groups, budget=8).instance
    log = Log(accepted=[0], pending=[20], trials={0: 2, 33: 1, 20: 1}, gone=[30])
    advice = agents.advise(instance, log=log, wave=2, simulations=10)
    a, b = explanation.group_table(advice).rows
    assert (a[:5], b[:5]) == (["a", 17, 1, 1, 0], ["b", 16, 0, 1, 1])
    assert a[-1] + b[-1] == pytest.approx(advice.spread)


def test_the_report_of_a_large_network_draws_the_waves_neighbourhoods_within_the_budget():
    nx.write_edgelist(nx.circulant_graph(900, [1, 2]), "g.txt", data=False)
    main(
        [
            "--graph",
            "g.txt",
            "--directed",
            "False",
            "--wave",
            "2",
            "--budget",
            "4",
            "--simulations",
            "4",
            "--report",
            "p.html",
        ]
    )
    page = Path("p.html").read_text()
    pictures = re.findall(r'aria-label="The people around.*?</svg>', page, re.DOTALL)
    assert [(each.count("<circle"), each.count("L")) for each in pictures] == [(9, 15)] * 2
    assert re.search(r'<text x="580.0" y="350" text-anchor="middle">4</text>', page)
