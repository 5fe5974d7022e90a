"""No file is lost, no one is asked who must not be, and no advice rests on drawn values."""

import csv
from pathlib import Path

import pytest

import agents
from agents.advice.command import main
from imma_env import IMMAEnv, TruncatedNormal

STARS = [("hub", f"a{i}") for i in range(6)] + [("second", f"b{i}") for i in range(3)]
PEOPLE = sorted({name for pair in STARS for name in pair})
SURE = {"directed": True, "edge_probability": 1}
FLAGS = "--graph g.csv --directed True --edge-probability 1 --budget 2 --simulations 2"


@pytest.fixture(autouse=True)
def network(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("g.csv").write_text("source,target\n" + "".join(f"{u},{v}\n" for u, v in STARS))


def people(heading, of_hub, of_others=""):
    rows = (f"{name},{of_hub if name == 'hub' else of_others}\n" for name in PEOPLE)
    Path("people.csv").write_text(f"name,{heading}\n" + "".join(rows))


def advise(flags):
    main(f"{FLAGS} {flags}".split())


def wave():
    with Path("wave.csv").open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("flag", "name", "content"),
    [
        ("--out", "log.csv", "name,answer\nhub,yes\n"),
        ("--out", "notes.csv", "my notes\n"),
        ("--report", "page.html", "<h1>mine</h1>"),
    ],
)
def test_a_users_file_is_refused_before_any_work(flag, name, content, capsys):
    Path(name).write_text(content)
    with pytest.raises(SystemExit):
        advise(f"{flag} {name}")
    printed = capsys.readouterr()
    assert Path(name).read_text() == content
    assert name in printed.err
    assert "advises" not in printed.out


def test_our_own_files_are_replaced_until_they_are_filled_in():
    advise("--out wave.csv --report page.html")
    advise("--out wave.csv --report page.html --wave 2")
    assert len(wave()) == 2
    filled = Path("wave.csv").read_bytes().replace(b'""\n', b"yes\n", 1)
    Path("wave.csv").write_bytes(filled)
    with pytest.raises(SystemExit):
        advise("--out wave.csv")
    assert Path("wave.csv").read_bytes() == filled


@pytest.mark.filterwarnings("ignore:.*is not asked", "ignore:.*only searched")
@pytest.mark.parametrize(
    "column",
    [
        ("deceased", "yes", "no"),
        ("opted out", "1", "0"),
        ("status", "deceased", "active"),
        ("consent", "no", "yes"),
    ],
)
def test_the_table_of_people_is_honoured_wherever_it_is_read(column):
    people(*column)
    arguments = SURE | {"nodes": "people.csv"}
    assert agents.choose_seeds("g.csv", 1, **SURE) == ["hub"]
    assert agents.choose_seeds("g.csv", 1, **arguments) == ["second"]
    instance = IMMAEnv("g.csv", budget=1, **arguments).instance
    assert agents.advise(instance).ask == ["second"]
    assert instance.fingerprint == IMMAEnv("g.csv", budget=1, **SURE).instance.fingerprint
    advise("--nodes people.csv --out wave.csv")
    assert wave()[0]["name"] == "second"


@pytest.mark.filterwarnings("default:.*is not asked")
def test_a_note_in_the_log_leaves_someone_out_and_names_them(capsys):
    Path("log.csv").write_text("name,answer,note\nhub,no,please do not contact again\n")
    advise("--log log.csv --budget-rule hard --cost-growth 1 --out wave.csv")
    assert wave()[0]["name"] == "second"
    assert "'hub'" in capsys.readouterr().err


def test_a_log_is_complete_only_if_the_user_says_so():
    instance = IMMAEnv("g.csv", budget=1, beta=1, **SURE | {"edge_probability": 0.5}).instance
    Path("log.csv").write_text("name,answer\nhub,yes\na0,heard\n")
    log = agents.read_log("log.csv", instance)
    assert agents.advise(instance, log=log).spread == pytest.approx(2 + 5 * 0.5, abs=0.3)
    assert agents.advise(instance, log=log, complete=True).spread == 2


def test_advice_never_rests_on_drawn_betas():
    instances = [IMMAEnv("lesmis", budget=4, instance_seed=seed).instance for seed in (0, 1)]
    first, second = (agents.advise(instance, wave=3).ask for instance in instances)
    assert first == second
    with pytest.raises(agents.UnsuitableInstanceError, match="beta="):
        agents.advise(instances[0], agent="imm")
    with pytest.raises(ValueError, match=r"drawn|random"):
        agents.advise(IMMAEnv("lesmis", beta=TruncatedNormal(0.2, 1, 0, 1)).instance)


@pytest.mark.filterwarnings("ignore:.*only searched")
def test_only_what_callers_need_leaves_the_table_of_people(capsys):
    people("phone,diagnosis", "0123,secret", "0456,secret")
    advise("--nodes people.csv --out wave.csv --report page.html")
    assert wave()[0]["phone"] == "0123"
    page = Path("page.html").read_text()
    assert "secret" not in Path("wave.csv").read_text() + page
    assert ("hub" in page, "a3" in page.split("<body")[1].split("base64")[0]) == (True, False)
    assert "about a fifth" in capsys.readouterr().out
    advise("--nodes people.csv --out wave.csv --carry diagnosis")
    assert wave()[0]["diagnosis"] == "secret"


def test_choose_seeds_does_not_pad_with_people_who_never_accept():
    beta = {name: float(name in ("hub", "second")) for name in PEOPLE}
    assert sorted(agents.choose_seeds("g.csv", 4, beta=beta, **SURE)) == ["hub", "second"]
