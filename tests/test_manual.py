import re
import runpy
import sys

import pytest
from helpers import ROOT, run_python

import agents
import imma_env

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SHORTER = {"masked_ppo.py": "--updates 2 --num-envs 8 --episodes 2"}


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.filterwarnings("ignore:Path 'runs' does not exist")
@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda x: x.name)
def test_examples_run(script, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", [str(script), *SHORTER.get(script.name, "").split()])
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out


@pytest.mark.recipes
@pytest.mark.parametrize(
    "script", sorted((ROOT / "examples" / "libraries").glob("*.py")), ids=lambda x: x.name
)
def test_recipes_for_other_libraries_run(script, monkeypatch):
    monkeypatch.setenv("RAY_USAGE_STATS_ENABLED", "0")
    finished = run_python(script)
    assert finished.returncode == 0, finished.stderr
    assert finished.stdout


def test_next_ask_ranks_by_expected_gain_per_cost(write):
    graph = write("g.csv", "source,target,p\nann,bob,1\ncy,di,1\ncy,ed,1\nfay,[red]gil,1\n")
    flags = "--directed --edge-probability p --beta 0.5 --active ann bob --asked ann cy cy"
    printed = run_python(ROOT / "examples" / "next_ask.py", "--graph", graph, *flags.split()).stdout
    rows = [line.split() for line in printed.splitlines()[1:]]
    assert rows[:2] == [["3.0", "50%", "1.5", "1.44", "cy"], ["2.0", "50%", "1.0", "1", "fay"]]
    assert [row[-1] for row in rows[2:]] == ["[red]gil", "di", "ed"]


def test_every_example_is_listed():
    page = (ROOT / "docs" / "recipes.md").read_text("utf-8")
    assert [x.name for x in (ROOT / "examples").rglob("*.py") if f"/{x.name})" not in page] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_python_runs_and_its_links_lead_somewhere(page):
    text, namespace = page.read_text("utf-8"), {}
    for block in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(block, namespace)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_public_name_agent_and_id_is_in_the_manual():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    names = [
        *imma_env.__all__,
        *agents.__all__,
        *agents.registry.ENTRIES,
        *imma_env.registration.IDS,
    ]
    assert [name for name in names if not re.search(rf"`[\w.]*{name}[`(]", manual)] == []
