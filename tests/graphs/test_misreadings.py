"""Kinds of file that are easily misread: each is read rightly, or the user is told how."""

import ast
import json
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.sparse
from helpers import arcs_of
from test_plausibility import BOTH, EDGES, MATRIX, rows
from test_readers import quietly, refusal

from imma_env import IMMAEnv, load_graph

NEIGHBOURS = {u: [v for w, v in BOTH if w == u] for u in range(9)}
NAMED = sorted((f"p{u}", f"p{v}") for u, v in BOTH)


def first_advice(message):
    advice = re.search(r"pass (.*?)( to |\)[,$]|\)$|, or)", message)[1]
    pairs = re.findall(r"(\w+)=('[\w-]+'|True|False|\(.*?\))", advice)
    return {name: ast.literal_eval(value) for name, value in pairs}


@pytest.mark.parametrize("header", ["", "source,target\n", "user,friend\n"])
@pytest.mark.parametrize(
    "join", [" ".join, "; ".join, "|".join, lambda x: f'"{", ".join(x)}"', lambda x: f'"{x}"']
)
def test_several_targets_in_a_cell_are_noticed_and_split_as_advised(write, header, join):
    body = "".join(f"p{u},{join([f'p{v}' for v in others])}\n" for u, others in NEIGHBOURS.items())
    file = write("g.csv", header + body)
    said = refusal(file, directed=True, header=bool(header))
    assert "list several" in said
    graph = load_graph(file, directed=True, header=bool(header), **first_advice(said))
    assert sorted(arcs_of(graph)) == NAMED


def test_names_with_spaces_are_no_lists(write):
    names = "source,target\nAnn,Bo Lee\nBo Lee,Ann\nCy,Ann Marie\nCy,Cy Two\n"
    assert load_graph(write("g.csv", names), directed=True).num_nodes == 5


@pytest.mark.parametrize("triangle", [np.triu, np.tril])
@pytest.mark.parametrize("form", ["text", "named", "array", "frame", "sparse"])
def test_a_triangular_matrix_asks_for_its_direction(write, triangle, form):
    half, names = triangle(MATRIX), [8 - x for x in range(9)]
    source = {
        "text": write("a.csv", pd.DataFrame(half).to_csv(header=False, index=False)),
        "named": write("b.csv", pd.DataFrame(triangle(MATRIX[::-1, ::-1]), names, names).to_csv()),
        "array": half,
        "frame": pd.DataFrame(half),
        "sparse": scipy.sparse.csr_array(half),
    }[form]
    is_a_file = form in ("text", "named")
    assert "directed=False" in (refusal(source) if is_a_file else quietly(source)[1][0])
    assert sorted(arcs_of(load_graph(source, directed=False))) == BOTH
    assert load_graph(source, directed=True).num_arcs == len(EDGES)


@pytest.mark.parametrize(
    "node",
    [
        lambda u: {"id": str(u), "label": f"p{u}"},
        lambda u: {"id": u, "Name": f"p{u}"},
        lambda u: {"data": {"id": str(u), "name": f"p{u}"}},
        lambda u: {"id": u, "attributes": {"label": f"p{u}"}},
    ],
)
def test_json_offers_the_names_beside_its_ids(write, node):
    edges = [{"source": str(u), "target": str(v)} for u, v in BOTH]
    file = write("g.json", json.dumps({"nodes": list(map(node, range(9))), "edges": edges}))
    (said,) = quietly(file)[1]
    assert sorted(arcs_of(load_graph(file, **first_advice(said)))) == NAMED


def test_a_class_is_not_offered_as_a_name(write):
    nodes = [{"id": u, "label": "ab"[u % 2]} for u in range(9)]
    assert load_graph(write("g.json", json.dumps({"nodes": nodes, "edges": BOTH}))).num_nodes == 9


@pytest.mark.parametrize(("word", "arcs"), [("Undirected", BOTH), ("Directed", EDGES)])
def test_nodexl_declares_its_direction(tmp_path, word, arcs):
    book = openpyxl.Workbook()
    for row in [(None, None, "Visual Properties"), ("Vertex 1", "Vertex 2", "Color"), *EDGES]:
        book.active.append(row)
    book.active.title = "Edges"
    book.create_sheet("Misc").append(["Show", None, "Graph Directedness", word])
    book.save(tmp_path / "g.xlsx")
    assert sorted(arcs_of(load_graph(tmp_path / "g.xlsx"))) == arcs


@pytest.mark.parametrize("separator", [" ", "\t", ","])
@pytest.mark.parametrize(
    ("header", "template", "prefix"),
    [
        ('"from" "to"', '"{}" "p{}" "p{}"', "p"),
        ('"V1" "V2"', '"{}" {} {}', ""),
        ('"a" "b" "weight"', '"{}0" "p{}" "p{}" 2', "p"),
        ("from to", "{} p{} p{}", "p"),
        ("from to", "{} {} {}", ""),
    ],
)
def test_r_tables_have_no_heading_above_their_row_names(write, separator, header, template, prefix):
    body = rows(template, [(row + 1, *edge) for row, edge in enumerate(EDGES)])
    graph = load_graph(write("g.txt", f"{header}\n{body}".replace(" ", separator)), directed=True)
    found = sorted((str(u), str(v)) for u, v in arcs_of(graph))
    assert found == [(f"{prefix}{u}", f"{prefix}{v}") for u, v in EDGES]


def test_a_header_that_lacks_its_last_cell_is_not_taken_for_rs(write):
    with pytest.raises(ValueError, match="expected 2 cells"):
        load_graph(write("g.txt", "from to\n1 2 7\n2 3 9\n3 4 7\n4 1 8\n"))


def test_a_node_table_from_r(write):
    table = write("n.txt", '"beta" "cost"\n"b" 0.25 2\n"a" 0.5 1\n')
    instance = IMMAEnv([("a", "b"), ("b", "a")], nodes=table).instance
    assert instance.beta.tolist() == [0.5, 0.25]


@pytest.mark.parametrize("count", [15, 17, 40, 400])
@pytest.mark.parametrize("template", ["{} {}", "1{}7 1{}7", "{} {} 0.5"])
def test_a_count_that_is_off_is_said_and_skipped_as_advised(write, count, template):
    file = write("g.txt", f"9 {count}\n" + rows(template))
    assert "header=True" in refusal(file, directed=True)
    graph = load_graph(file, True, "weighted-cascade", header=True)
    assert f"declares {count} rows but the file has 16" in str(graph)
    assert (graph.num_nodes, graph.num_arcs) == (9, 16)


LISTS = "".join(f"p{u},{','.join(f'p{v}' for v in others)}\n" for u, others in NEIGHBOURS.items())
NO_ADJACENCY_LISTS = {
    "a value for each node": "9 16 300\n" + rows() + rows("{}", [[70 + x] for x in range(9)]),
    "a column of attributes": re.sub(r"(?m)^(p\d),", r"\1,girl,", LISTS),
    "a damaged edge": rows("p{},p{}") + "p0 p3\n",
    "a ragged triangle": "".join(
        " ".join(str(int(x)) for x in MATRIX[row, : row + 1]) + "\n" for row in range(9)
    ),
}


@pytest.mark.parametrize("kind", NO_ADJACENCY_LISTS)
def test_what_is_no_adjacency_list_is_neither_advised_nor_read_as_one_in_silence(write, kind):
    file = write("g.txt", NO_ADJACENCY_LISTS[kind])
    with pytest.raises(ValueError, match=r"g\.txt") as raised:
        load_graph(file, directed=True)
    assert "format=" not in str(raised.value)
    for header in (None, True):
        assert refusal(file, directed=True, format="adjacency", header=header)


@pytest.mark.parametrize("header", ["", "9 16\n"])
def test_the_advice_for_an_adjacency_list_works(write, header):
    file = write("g.txt", header + LISTS.replace(",", " "))
    with pytest.raises(ValueError, match="format='adjacency'") as raised:
        load_graph(file)
    assert sorted(arcs_of(load_graph(file, **first_advice(str(raised.value))))) == NAMED


def test_the_checks_run_when_a_format_is_given(write):
    people = write("a.csv", rows("p{},4{}", enumerate([1, 2, 1, 3, 2])))
    assert "table for nodes=" in refusal(people, directed=True, format="edges", header=False)
    assert "look like nodes" in refusal(write("b.txt", LISTS), directed=True, format="edges")
