import re
import runpy

import pytest
from helpers import ROOT

import agents
import imma_env

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.filterwarnings("ignore:Path 'runs' does not exist")
@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda x: x.name)
def test_examples_run(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out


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
