import csv
import re
import shutil
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import agents
from agents.advice.command import main
from agents.cli.flags import EnvFlags
from agents.cli.terminal import command_line
from imma_env import IMMAEnv
from imma_env.support.hints import HIDDEN, hint

pytestmark = pytest.mark.filterwarnings("always::UserWarning")
SURE = "--edge-probability p --beta 1 --budget 3 --wave 5"


@pytest.fixture
def advise(write, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write("g.csv", "source,target,p\n=cy,a,1\n=cy,b,1\n[red]\x1b[2J,c,1\ndi,e,1\n")
    write("log.csv", "di,yes\n")

    def advise(flags):
        main(f"--graph g.csv --directed --log log.csv --simulations 20 {flags}".split())
        return capsys.readouterr()

    return advise


def test_the_command_prints_and_writes_names_as_text(advise):
    out, err = advise(f"{SURE} --complete --out new/wave.csv")
    with Path("new/wave.csv").open(encoding="utf-8-sig") as file:
        rows = [(row["name"], row["a yes adds"]) for row in csv.DictReader(file)]
    assert rows == [("'=cy", "3.0"), ("[red]\x1b[2J", "2.0")]
    assert (r"[red]\x1b[2J" in out, "\x1b" in out) == (True, False)
    assert "the campaign reaches 7 people" in out
    assert "names from column '0', answers from '1'" in out
    assert "1 said yes, 0 said no, 0 pending, 0 reached" in out
    assert "has reached 'e'; assuming that it has" in err
    assert not any(word in out for word in ("RANDOM", "default probabilities", "default budget"))


def test_names_stay_text_in_a_workbook_and_where_excel_splits_at_semicolons(advise, write):
    write("g.csv", 'source,target,p\n"a;=3+3",x,1\n=1+1,y,1\ndi,e,1\n')
    advise(f"{SURE} --out wave.xlsx")
    cells = openpyxl.load_workbook("wave.xlsx").active["A"][1:]
    assert {(cell.value, cell.data_type) for cell in cells} == {("a;=3+3", "s"), ("=1+1", "s")}
    advise(f"{SURE} --out wave.csv")
    with Path("wave.csv").open(encoding="utf-8-sig") as file:
        assert not any(cell[0] == "=" for row in csv.reader(file, delimiter=";") for cell in row)


def test_a_written_wave_with_its_answers_is_a_log_and_a_table_of_people(advise):
    advise("--edge-probability p --beta 0.7 --budget 3 --wave 5 --out wave.csv")
    wave = pd.read_csv("wave.csv").assign(answer=["yes", "pending"])
    wave.to_csv("log.csv", index=False)
    out, _ = advise("--edge-probability p --budget 3")
    assert "1 said yes, 0 said no, 1 pending" in out
    Path("people.csv").write_text("name,chance of a yes\ndi,0.77\n")
    assert re.search(r"di +0\.77", advise("--edge-probability p --nodes people.csv").out)


def test_no_chance_is_invented_and_each_default_is_named(advise, write):
    write("log.csv", "")
    out = advise("--wave 3").out
    assert "unknown chances of a yes for everyone: 0.3 is a guess" in out
    assert len(re.findall(r" 0\.3 +1 +0 ", out)) == 3
    assert all(words in out for words in ("default probabilities", "default budget"))


def test_a_blank_beta_is_unknown_and_an_unused_column_gets_a_word(advise, write):
    write("people.csv", "name,beta,age\na,0.5,30\nb,,40\n")
    out, err = advise("--nodes people.csv")
    assert "unknown chances of a yes for 6 of 7 people" in out
    assert "people.csv: only searched for a reason not to ask someone: 'age'" in err


def test_with_a_known_beta_a_blank_one_is_refused_with_the_way_on(advise, write, capsys):
    write("people.csv", "name,beta\na,0.5\nb,\n")
    with pytest.raises(SystemExit):
        advise("--nodes people.csv --beta 0.5")
    assert "if it is unknown, pass --beta hidden" in capsys.readouterr().err


def test_an_agent_that_needs_known_betas_is_refused_until_they_are_given(advise, capsys):
    with pytest.raises(SystemExit):
        advise("--agent exact-greedy --complete --budget 3")
    assert "give yours as --beta" in capsys.readouterr().err
    assert (
        "exact-greedy advises" in advise("--agent exact-greedy --complete --budget 3 --beta 0.5")[0]
    )


@pytest.mark.parametrize(
    "flags",
    [
        "--out ./log.csv",
        "--out wave.xls",
        "--report page.pdf",
        "--resample",
        "--wave 0",
        "--agent serch",
        "--beta hiden",
        "--beta hidden 0.3 1 0",
        "--group village",
        "--name-column who",
        "--keep-isolated",
    ],
)
def test_mistakes_get_one_line_and_the_log_stays(advise, capsys, flags):
    with pytest.raises(SystemExit, match="2"):
        advise(f"--edge-probability 0.5 {flags}")
    assert len(capsys.readouterr().err.splitlines()) == 1
    assert Path("log.csv").read_text() == "di,yes\n"


def test_a_huge_number_of_simulations_is_refused_before_anything_is_read(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["--graph", "missing.csv", "--simulations", "1000000"])
    assert "--simulations 1000000 would take too long" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "in_python", "as_flags"),
    [
        ({"directed": False}, "directed=False", "--directed False"),
        ({"columns": ("a b", 1)}, "columns=('a b', 1)", "--columns 'a b' 1"),
        ({"part": ...}, "part=", "--part"),
        ({"beta": HIDDEN}, "beta=HiddenBeta()", "--beta hidden"),
        ({"header": True, "x": 1}, "header=True and x=1", "--header True and x=1"),
    ],
)
def test_a_hint_is_spelled_as_its_reader_would_type_it(arguments, in_python, as_flags):
    with command_line("", EnvFlags):
        assert hint(**arguments) == as_flags
    assert hint(**arguments) == in_python


def test_a_users_text_stays_as_it_is_beside_a_hint(write, capsys):
    file = write("edge_probability directed=True .csv", "source,target\n1,2\n2,3\n")
    with pytest.raises(SystemExit, match="2"):
        main(["--graph", str(file)])
    problem, advice = capsys.readouterr().err.splitlines()
    assert str(file) in problem
    assert advice.startswith("Pass --directed False")


def test_the_code_of_an_agent_is_advised_in_python_even_under_a_command(write, capsys):
    edges = write("edges.txt", "1 2\n2 3\n")
    agent = write("mine.py", f"import imma_env\nimma_env.load_graph({str(edges)!r})\n")
    with pytest.raises(SystemExit, match="2"):
        main(["--graph", "karate", "--agent", f"{agent}:Mine"])
    assert "directed=False" in capsys.readouterr().err


def test_the_report_shows_wave_network_and_forecast_with_no_network(advise, write):
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs chromium on the PATH")
    name = "<img src=x onerror=alert(1)>"
    write("g.csv", f"source,target\n{name},a\n{name},b\ndi,e\n")
    advise("--budget 2 --report page.html")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page, requests = browser.new_page(offline=True, viewport={"width": 380, "height": 700}), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(Path("page.html").resolve().as_uri())
        assert page.locator("#wave td").first.inner_text() == name
        assert page.locator("#network circle").count() == 5
        assert page.locator("#network .ask title").text_content() == name
        assert (page.locator("#network .yes").count(), page.locator("#network title").count()) == (
            1,
            1,
        )
        assert page.locator("#forecast .band").bounding_box()["height"] > 50
        assert "nobody seeing how a yes spreads" in page.locator("#assumptions").inner_text()
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
        assert len(requests) == 1
        browser.close()


def test_the_leaders_of_twenty_real_villages_teach_the_rate_of_yes(shared, tmp_path, capsys):
    people, ties = (shared(f"data/karnataka/{name}.csv") for name in ("households", "ties"))
    households = pd.read_csv(people)
    villages = households["village"].unique()[:20]
    leaders = households[households["village"].isin(villages) & (households["leader"] == 1)]
    leaders[["id", "joined"]].to_csv(tmp_path / "log.csv", index=False)
    flags = (
        f"--directed False --keep-isolated --group village --wave 10 --budget {len(leaders) + 10}"
    )
    files = ["--graph", ties, "--nodes", people, "--log", tmp_path / "log.csv"]
    main([*map(str, files), *flags.split(), "--simulations", "10"])
    out = capsys.readouterr().out
    assert "9,598 nodes" in out
    assert f"{leaders['joined'].sum()} said yes" in out
    learnt = float(re.search(r"the rate of yes is about ([\d.]+\d)", out)[1])
    error = leaders.groupby("village")["joined"].mean().sem()
    assert learnt == pytest.approx(leaders["joined"].mean(), abs=2 * error)
    assert abs(learnt - 0.3) > 0.02


def test_the_manuals_figures_for_the_insurance_experiment(shared):
    people, ties = (shared(f"data/cai/{name}.csv") for name in ("households", "nominations"))
    env = IMMAEnv(ties, directed=True, reverse=True, nodes=people, keep_isolated=True)
    households = pd.read_csv(people, index_col="id").dropna(subset="bought")
    buyers = households.query("round == 1 and bought == 1").index.tolist()
    result = agents.expected_spread(env.instance, buyers, simulations=2000)
    households["chance"] = pd.Series(result.chance, env.instance.graph.labels)
    later = households.query("round == 2")
    assert (len(buyers), len(later), later["bought"].sum()) == (949, 2599, 1133)
    error = (result.spread_high - result.spread) / 2
    assert later["chance"].sum() == pytest.approx(921, abs=4 * error + 0.5)
