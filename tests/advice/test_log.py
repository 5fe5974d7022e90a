import csv
import io
from pathlib import Path

import pandas as pd
import pytest

from agents.advice.command import main
from agents.advice.log import read_log

pytestmark = pytest.mark.filterwarnings("always:the model is sure", "always:.*default beta")
LABELS = ["Zoë", "007", "=cy", "di"]
LOG = "name,answer\nZoë,no\n007,yes\nZoë,no\n=cy,reached\n"
DATED = "date,Name,Answer,note\n1.2.,Zoë,no,busy\n1.2.,007,Yes\n\n"
DATED += "3.2., Zoë ,NO,\n3.2.,=cy,Reached,yes\n"


def workbook(text):
    frame = pd.read_csv(io.StringIO(text), dtype=str)
    frame.to_excel(buffer := io.BytesIO(), index=False, startrow=2, startcol=1)
    return buffer.getvalue()


FORMS = {
    "clean": LOG,
    "no header": LOG.partition("\n")[2],
    "no header, under a title": "Spring campaign\n" + LOG.partition("\n")[2],
    "other headings": LOG.replace("name,answer", "contact,said"),
    "other order": "answer;who\nno;Zoë\ny;007\nn;Zoë\nreached;'=cy\n",
    "further columns": DATED,
    "title and tabs": "Spring campaign\n\n" + DATED.replace(",", "\t"),
    "utf-16": DATED.encode("utf-16"),
    "excel": workbook(DATED.replace("=cy", "'=cy")),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_log(write, form):
    assert read_log(write("log", FORMS[form]), LABELS) == (["007", "=cy"], {"Zoë": 2, "007": 1})


@pytest.mark.parametrize("content", ["", "name,answer\n"])
def test_an_empty_log_is_a_campaign_at_its_start(write, content):
    assert read_log(write("log.csv", content), LABELS) == ([], {})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LOG.replace("007", "07"), "line 3: unknown label '07'; did you mean '007'"),
        (LOG.replace("yes", "maybe"), "line 3: unknown answer 'maybe'; write yes, no"),
        (LOG.replace(",yes", ""), "line 3: unknown answer ''"),
        ("di,perhaps\n007,yes\n", "line 1: unknown answer 'perhaps'"),
        ("dy,no\n007,yes\n", "line 1: unknown label 'dy'"),
        ("di\n007\n", "line 1: expected a name and an answer"),
        ("by,of,answer\ndi,007,yes\n", "'by' and 'of' could both hold the names"),
    ],
)
def test_a_bad_log_names_its_line(write, content, message):
    with pytest.raises(ValueError, match=rf"log\.csv.*{message}"):
        read_log(write("log.csv", content), LABELS)


def test_a_no_after_a_yes_is_not_passed_over(write):
    with pytest.warns(UserWarning, match="line 2: 'di' is asked though"):
        assert read_log(write("log", "di,yes\ndi,no\n"), LABELS) == (["di"], {"di": 2})


@pytest.fixture
def advise(write, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write("g.csv", "source,target,p\n=cy,a,1\n=cy,b,1\n[red]\x1b[2J,c,1\ndi,e,1\n")
    write("log.csv", "di,yes\n")

    def advise(flags):
        main(f"--graph g.csv --directed --log log.csv {flags}".split())
        return capsys.readouterr()

    return advise


def test_the_command_prints_and_writes_names_as_text(advise):
    out, err = advise("--edge-probability p --beta 1 --budget 3 --wave 5 --out new/wave.csv")
    with Path("new/wave.csv").open(encoding="utf-8-sig") as file:
        assert [row["name"] for row in csv.DictReader(file)] == ["'=cy", "[red]\x1b[2J"]
    assert (r"[red]\x1b[2J" in out, "\x1b" in out) == (True, False)
    assert "The model's forecast" in out
    assert "7.0 people in all" in out
    assert "has reached 'e'; assuming that it has" in err
    assert not any(word in out for word in ("RANDOM", "default probabilities", "default budget"))


def test_each_default_is_named(advise, write):
    write("people.csv", "name,beta\na,0.5\n")
    assert "RANDOM betas (chances of a yes) for everyone" in advise("--simulations 2").out
    out = advise("--simulations 2 --nodes people.csv").out
    assert all(x in out for x in ("for 6 of 7 people", "default probabilities", "default budget"))


@pytest.mark.parametrize("flags", ["--out ./log.csv", "--resample", "--wave 0", "--agent serch"])
def test_mistakes_get_one_line_and_the_log_stays(advise, capsys, flags):
    with pytest.raises(SystemExit, match="2"):
        advise(f"--edge-probability 0.5 {flags}")
    assert len(capsys.readouterr().err.splitlines()) == 1
    assert Path("log.csv").read_text() == "di,yes\n"
