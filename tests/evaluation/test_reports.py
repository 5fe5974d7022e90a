import json
import re
import shutil

import pytest
import user_agents
from helpers import stored_rows
from markdown_it import MarkdownIt

import agents
from agents.support.files import as_text, from_text

NAMES = ["<b>x", "=1+1", "[red]", "a_b & c", "_$\\frac|*y*"]
GRAPH = "</h2><script>$^$"


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    kinds = ["max-degree", "random", "max-prob", "max-reach", "max-degree-prob"]
    entrants = dict(zip(NAMES, kinds, strict=True)) | {"bad": user_agents.Raises}
    with pytest.warns(UserWarning, match="'bad' failed"):
        agents.evaluate({GRAPH: "social"}, entrants, budgets=[3, 20], episodes=6, out=folder)
    return folder


def test_json_has_a_version_the_configuration_and_the_rows(out):
    content = json.loads((out / "leaderboard.json").read_text())
    assert (content["format"], content["format_version"]) == ("imma-leaderboard", 4)
    assert len(content["configuration"]["graphs"][GRAPH]["fingerprint"]) == 16
    assert content["configuration"]["baseline"] == NAMES[0]
    assert "numba" in content["versions"][0]
    assert {row["agent"] for row in content["rows"]} == {*NAMES, "bad"}


def test_names_stay_text_in_csv_markdown_and_latex(out):
    assert {row["agent"] for row in stored_rows(out)} == set(NAMES) - {"=1+1"} | {"'=1+1"}
    tokens = MarkdownIt().enable("table").parse((out / "leaderboard.md").read_text("utf-8"))
    spans = [span for token in tokens for span in token.children or ()]
    assert {span.type for span in spans} == {"text"}
    assert {span.content for span in spans} >= {*NAMES, f"{GRAPH}, budget 3"}
    latex = (out / "leaderboard.tex").read_text("utf-8")
    for escaped in (
        r"\ensuremath{<}b\ensuremath{>}x",
        "{[}red{]}",
        r"a\_b \& c",
        r"\_\$\textbacks",
    ):
        assert f"& {escaped}" in latex


def test_the_page_sorts_shows_names_as_text_and_needs_no_network(out):
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs chromium on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page, requests, errors = browser.new_page(offline=True), [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto((out / "index.html").as_uri())
        table = page.locator("section").nth(2)

        def column(number):
            return table.locator(f"td:nth-child({number})").all_inner_texts()

        assert table.locator("h2").inner_text() == f"{GRAPH}, budget 20"
        assert set(column(2)) == {*NAMES, "bad"}
        for descending in (False, True):
            table.get_by_role("button", name="spread").click()
            spreads = [float(text.split()[0]) for text in column(3)[:-1]]
            assert (spreads, column(2)[-1]) == (sorted(spreads, reverse=descending), "bad")
        assert min(spreads) < 100 < max(spreads)  # so that sorting as text would show
        assert "<b>no idea</b>" in page.locator("pre").first.inner_text()
        assert page.evaluate("[...document.images].map(x => x.naturalWidth)") == [950] * 4
        panels = page.locator("#overview .panel")
        assert panels.locator("h3").all_inner_texts() == [f"{GRAPH}, budget {x}" for x in (3, 20)]
        dots = [dot.bounding_box()["x"] for dot in panels.nth(1).locator(".dot").all()]
        assert dots == sorted(dots, reverse=True) != sorted(dots)
        page.set_viewport_size({"width": 360, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert (page.locator("b").count(), errors) == (0, [])
        assert [url for url in requests if not url.startswith("data:")] == [page.url]
        browser.close()


@pytest.mark.parametrize("name", ["a;=3+3", "a; @b", "'x", "a;'=1", 'a;"=1', "a\t-1", "plain;'"])
def test_a_name_is_no_formula_even_where_cells_are_split_at_semicolons(name):
    cells = re.split("[;\t]", as_text(name))
    assert not any(cell.strip(' "').startswith(tuple("=+-@")) for cell in cells)
    assert from_text(as_text(name)) == name
