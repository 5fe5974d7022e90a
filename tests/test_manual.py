import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest
from helpers import ROOT, run_python
from sb3_contrib import MaskablePPO

import agents
import imma_env
from agents.advice.command import main as advise

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def shorten_training(monkeypatch):
    """As they stand, the tutorial and its example take minutes."""
    learn, evaluate = MaskablePPO.learn, agents.evaluate
    monkeypatch.setattr(MaskablePPO, "learn", lambda model, _: learn(model, 1))

    def briefly(*given, **named):
        return evaluate(*given, **named | ({} if named.get("standard") else {"episodes": 2}))

    monkeypatch.setattr(agents, "evaluate", briefly)


@pytest.mark.filterwarnings("ignore:Path 'runs' does not exist")
@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda x: x.name)
def test_examples_run(script, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", [str(script)])
    if script.name == "masked_ppo.py":
        shorten_training(monkeypatch)
    if script.name == "one_file_ppo.py":
        shorten_training(monkeypatch)
        text = script.read_text().replace("ITERATIONS = 64, 64, 150", "ITERATIONS = 8, 64, 2")
        script = Path("short.py")
        script.write_text(text)
    if script.name == "dqn.py":
        shorten_training(monkeypatch)
        text = (
            script.read_text().replace("STEPS = 6000", "STEPS = 10").replace("200, 1000", "5, 10")
        )
        script = Path("short.py")
        script.write_text(text)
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


def test_the_commands_of_a_real_campaign_run_on_its_files(capsys):
    page = (ROOT / "docs" / "campaign.md").read_text("utf-8")
    for name, content in re.findall(r"`(\w+\.csv)`.*?```csv\n(.*?)```", page, re.DOTALL):
        Path(name).write_text(content)
    commands = re.findall(r"^imma-advise (.*)", page.replace("\\\n", ""), re.MULTILINE)
    assert commands
    for command in commands:
        advise(shlex.split(command))
    printed = " ".join(capsys.readouterr().out.split())
    for line in re.search(r"```text\n(.*?)```", page, re.DOTALL)[1].splitlines():
        assert " ".join(line.split()) in printed


def test_every_example_is_listed():
    page = (ROOT / "docs" / "recipes.md").read_text("utf-8")
    assert [x.name for x in (ROOT / "examples").rglob("*.py") if f"/{x.name})" not in page] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_python_runs_and_its_links_lead_somewhere(page, monkeypatch):
    if page.name == "tutorial.md":
        shorten_training(monkeypatch)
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


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"`(\w+)`", (ROOT / "docs" / "reference.md").read_text("utf-8"))
    assert {*imma_env.__all__, *agents.__all__} <= set(listed)
