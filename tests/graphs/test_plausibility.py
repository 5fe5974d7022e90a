"""Files that give a graph which no one would mean, and plain ones that look like them."""

import ast
import io
import json
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from helpers import arcs_of
from test_readers import quietly, refusal

from imma_env import IMMAEnv, load_graph

EDGES = sorted(nx.gnm_random_graph(9, 16, seed=1).edges)
BOTH = sorted({*EDGES, *(edge[::-1] for edge in EDGES)})
MATRIX = nx.to_numpy_array(nx.Graph(EDGES), range(9))


def rows(template="{} {}", edges=EDGES):
    return "".join(template.format(*edge) + "\n" for edge in edges)


def matlab_4(matrix):
    scipy.io.savemat(buffer := io.BytesIO(), {"A": matrix}, format="4")
    return buffer.getvalue()


def kumu(direction):
    elements = [{"_id": f"e{x}", "attributes": {"label": str(x)}} for x in range(9)]
    ties = [{"from": f"e{u}", "to": f"e{v}", "direction": direction} for u, v in EDGES]
    return json.dumps({"elements": elements, "connections": ties})


@pytest.mark.parametrize(
    ("content", "arcs"),
    [
        ("9 16\n" + rows("{} {} 1 1", BOTH), BOTH),
        ("9 16\n" + rows(edges=BOTH), BOTH),
        ("9\n" + rows(), EDGES),
        ("16\n" + rows(), EDGES),
        ("9\n16\n" + rows("{} {} 2"), EDGES),
        ("# Weighted, undirected\n" + rows("{} {} 2"), BOTH),
        ("% This is an undirected network.\n" + rows(), BOTH),
        ("# Undirected by no means\n" + rows(), EDGES),
        ("source,target\n" + rows("{},{}.0") + "3,\n", EDGES),
        (pd.DataFrame(np.where(np.eye(9), np.nan, MATRIX)).to_csv(header=False, index=False), BOTH),
        (matlab_4(MATRIX), BOTH),
        (matlab_4(scipy.sparse.csc_array(MATRIX)), BOTH),
        (kumu("directed"), EDGES),
        (kumu("undirected"), BOTH),
    ],
    ids=range(14),
)
def test_ordinary_files_are_read(write, content, arcs):
    graph = load_graph(write("g.txt", content), directed=True if arcs is EDGES else None)
    assert (graph.labels, sorted(arcs_of(graph))) == (tuple(range(9)), arcs)


def test_a_blank_target_is_a_person_without_ties():
    frame = pd.DataFrame({"source": [1, 5, 2], "target": [2, None, 3], "p": [0.5, None, 0.25]})
    graph = load_graph(frame, True, "p")
    assert (graph.labels, arcs_of(graph)) == ((1, 2, 3, 5), {(1, 2): 0.5, (2, 3): 0.25})


SCORES = np.random.default_rng(0).integers(4, size=(30, 4))
NAMED = [f"p{x}" for x in range(30)]
DOUBTFUL = [
    ("9 15\n" + rows(), "may count the nodes"),
    ("12 17\n" + rows(), "may count the nodes"),
    ("9 15\n" + rows("n{} n{}"), "may count the nodes"),
    ("9 20\n" + rows("{} {} 1 1"), "declares 20 rows"),
    ("9\n0 1 2\n1 3\n2 3 4 5\n3 6\n4 7 8\n", "expected"),
    ("9 9\n0 1 2\n1 3\n2 3 4 5\n3 6\n4 7 8\n", "expected"),
    ("p0 p1\n" + rows("p{},p{}"), "damaged edge"),
    ("version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 4\n", "`git lfs pull`"),
    ("\n<!DOCTYPE html>\n<html><body>1 2</body></html>", "saved web page"),
    ("name,age\n" + rows("p{},4{}", enumerate([1, 2, 1, 3, 2])), "table for nodes="),
    ("node,group\n" + rows("1{},{}", enumerate([1, 2, 1, 3, 2])), "table for nodes="),
    (
        pd.DataFrame(SCORES, columns=["up", "down", "x", "y"]).rename_axis("id").to_csv(),
        "counts or scores",
    ),
    (pd.DataFrame(SCORES, NAMED, [*"wxyz"]).to_csv(), "counts or scores|may be the ends"),
    (pd.DataFrame(SCORES % 2, NAMED, [*"wxyz"]).to_csv(), "two kinds of node"),
    (pd.DataFrame(SCORES % 2).to_csv(header=False, index=False), "two kinds of node"),
    (
        "pupil,best,next\n" + "".join(f"{x},{(x + 1) % 7},{(x + 3) % 7}\n" for x in range(7)),
        "holds nodes too",
    ),
    ('graph [ node [ id 0 label "a " ] node [ id 1 label "a" ] ]', "differ only in spaces"),
    ("source,target\nAnn  Lee,bo\nbo,Ann Lee\n", "differ only in spaces"),
    ("source,target\nAnn.,bo\nbo,Ann\n", "a final full stop"),
    ("source,target\n\uff21nn,bo\nbo,Ann\n", "the form of their letters"),
    ("source,target,calls\na,b,2\nb,c,3\nd,,5\n", "line 4: a value has no target"),
    ("source,target\na,\nb,\n", "line 2: expected"),
    ("source,target\n1.00E+05,7\n7,100000\n", "formatted numbers"),
]


@pytest.mark.parametrize(("content", "message"), DOUBTFUL, ids=range(len(DOUBTFUL)))
def test_a_doubt_is_said_and_no_refusals_advice_leads_to_a_silent_misreading(
    write, content, message
):
    file = write("g.txt", content)
    words = refusal(file, directed=True)
    assert re.search(message, words)
    # Of two readings, only the user can choose.
    words = re.split(", or an edge and its values|may count|header=True", words)[0]
    for name, value in re.findall(r"(format)=('[\w-]+')", words):
        assert refusal(file, directed=True, **{name: ast.literal_eval(value)})


def test_a_doubt_of_unlikely_ends_is_ended_as_it_says(write):
    file = write("g.csv", "id,dept\n1,a\n2,b\n3,a\n4,b\n")
    said = refusal(file, directed=True)
    columns = ast.literal_eval(re.search(r"columns=(\(.*\))", said)[1])
    assert load_graph(file, directed=True, columns=columns).num_arcs == 4


PLAIN = [
    [(x + 1, x) for x in range(8)],
    [(x, x + 1) for x in reversed(range(8))],
    [(x, (x - 1) // 2) for x in range(1, 15)],
    [(x, 0) for x in range(1, 9)],
    [(0, x) for x in range(1, 9)],
    [(6, 7), *EDGES],
    [(x, 100 + x % 3) for x in range(9)],
]


@pytest.mark.parametrize("edges", PLAIN)
@pytest.mark.parametrize(
    "header", ["", "child parent\n", "user friend\n", "source target\n", "id1 id2\n"]
)
@pytest.mark.parametrize("template", ["{} {}", "n{} n{}", "1e{} 1e{}"])
def test_plain_edge_lists_that_look_alike_load_with_no_word(write, edges, header, template):
    graph = load_graph(write("g.txt", header + rows(template, edges)), directed=True)
    assert {f"{u} {v}" for u, v in arcs_of(graph)} == set(rows(template, edges).splitlines())


YED = """<graphml xmlns:y="y"><key id="d" for="node"/><graph edgedefault="directed">
<node id="n0"><data key="d"><y:ShapeNode><y:NodeLabel>Ann<y:LabelModel/>
</y:NodeLabel></y:ShapeNode></data></node>
<node id="n1"><data key="d"><y:ShapeNode><y:NodeLabel>Bo</y:NodeLabel></y:ShapeNode></data></node>
<edge source="n1" target="n0"/></graph></graphml>"""
GEXF = """<gexf><graph defaultedgetype="directed"><nodes><node id="0.0" label="Ann"/>
<node id="1.0" label="Bo"/></nodes>
<edges><edge source="1.0" target="0.0"/></edges></graph></gexf>"""


@pytest.mark.parametrize("content", [YED, GEXF])
def test_names_beside_ids_are_offered(write, content):
    (said,) = quietly(write("g", content))[1]
    assert "labels='label'" in said
    assert set(arcs_of(load_graph(write("g", content), labels="label"))) == {("Bo", "Ann")}
    assert load_graph(write("g", content), labels="id").num_arcs == 1


@pytest.mark.parametrize("index", [pd.RangeIndex(3, name="person"), pd.RangeIndex(2, -1, -1)])
def test_a_range_index_labels_the_rows_of_a_frame_and_of_its_parquet_file(tmp_path, index):
    frame = pd.DataFrame({"rank": [1, 2, 0], "beta": [0.1, 0.2, 0.3]}, index)
    frame.to_parquet(tmp_path / "nodes.parquet")
    for nodes in (frame, tmp_path / "nodes.parquet"):
        assert IMMAEnv(nx.path_graph(3), nodes=nodes).instance.beta[index].tolist() == [
            0.1,
            0.2,
            0.3,
        ]
