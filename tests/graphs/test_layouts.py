"""Text files that do not say what they are, or say it in a small way."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, arcs_of, run_python
from test_readers import refusal, zipped

from imma_env import load_graph
from imma_env.graphs.readers import formats

ARCS = {("Ann", "Bo"), ("Ann", "Cy"), ("Bo", "Cy"), ("Cy", "Di"), ("Di", "Ann"), ("Di", "Bo")}
NAMES = ["Ann", "Bo", "Cy", "Di"]
MATRIX = pd.DataFrame([[int((u, v) in ARCS) for v in NAMES] for u in NAMES], NAMES, NAMES)


def lines(template, header=None):
    rows = [template.format(u=u, v=v, i=i + 1) for i, (u, v) in enumerate(sorted(ARCS))]
    return "\n".join([header, *rows] if header else rows) + "\n"


def all_pairs(header, yes="1", no="0"):
    rows = (
        f"{u},{v},{yes if (u, v) in ARCS else no}\n" for u, v in itertools.permutations(NAMES, 2)
    )
    return header + "".join(rows)


NUMBERED = "1 2\n1 3\n2 3\n3 4\n4 1\n4 2\n"
PAJEK = "*Vertices 4\n1 Ann\n2 Bo\n3 Cy\n4 Di\n"
# A file's name and content, and the arguments that it needs.
READABLE = [
    ("g.csv", MATRIX.to_csv(), None),
    ("g.csv", MATRIX.to_csv(index_label="name", sep=";"), None),
    ("g.csv", MATRIX.to_csv(index=False), None),
    ("g.csv", MATRIX.to_csv(header=False), None),
    ("g.csv", MATRIX.iloc[::-1].to_csv(), None),
    ("g.csv", MATRIX.replace(0, np.nan).to_csv(), None),
    ("g.txt", MATRIX.to_csv(sep=" ", index_label=False), None),
    ("g.csv", MATRIX.to_csv().replace("\n", ",\n"), None),
    ("g.csv", (MATRIX > 0).to_csv(), None),
    ("g.csv", lines("{v},{u}", "TARGET_PAGE,SOURCE_PAGE"), None),
    ("g.csv", lines("{u},{v}", "numeric_id_1,numeric_id_2"), None),
    ("g.txt", lines("{u} {v}", "4 6"), None),
    ("g.adjlist", "Ann Bo Cy\nBo Cy\nCy Di\nDi Ann Bo\n", None),
    ("g.txt", "Ann: Bo, Cy\nBo: Cy\nCy: Di\nDi: Ann, Bo\n", None),
    ("g.csv", "pupil,choice 1,choice 2\nAnn,Bo,Cy\nBo,Cy,\nCy,Di\nDi,Ann,Bo\n", None),
    ("g.csv", lines("{i},{u},{v}", "id,sender,receiver"), None),
    ("g.csv", lines("2020-01-0{i},{u},{v}", "when,user_a,user_b"), None),
    ("g.csv", lines("{i},x,{u},{v}", "post,kind,author,liked"), None),
    ("g.csv", lines("{u},{v},{i}", "fan,idol,letters"), None),
    ("g.txt", lines("{u} {v}", "mentor mentee"), None),
    ("g.csv", lines("{u},{v}", "0,1"), None),
    ("g.csv", lines("{i},{u},{v}", ",0,1"), None),
    ("g.txt", lines("{u} -> {v}"), None),
    ("g.txt", lines("{v}<-{u};"), None),
    ("g.txt", "Ann -> Bo -> Cy -> Di -> Ann -> Cy\nDi => Bo 3\n", None),
    ("g.sif", "Ann knows Bo Cy\nBo knows Cy\nCy knows Di\nDi knows Ann Bo\n", None),
    ("g.sif", lines("{u}\tr{i}\t{v}"), {"part": "all"}),
    ("g.txt", "1 Ann\n2 Bo\n3 Cy\n4 Di\n#\n" + NUMBERED, None),
    (
        "g.txt",
        "nodedef>name VARCHAR\n"
        + "\n".join(NAMES)
        + lines("{u},'{v}',1.0", "\nedgedef>node1,node2,w DOUBLE"),
        None,
    ),
    ("g.txt", lines("{u} {v} {{'w': np.int64({i}), 'seen': datetime.date(2020, 1, 1)}}"), None),
    ("g.txt", lines("{u} {v}").replace("Ann Bo", "Ann Bo 3"), None),
    ("g.csv", all_pairs("source,target,knows\n"), None),
    ("g.csv", all_pairs("source,target,answer\n", "yes", "no"), None),
    ("g.csv", all_pairs(""), None),
    ("g.net", "My class\n" + PAJEK + "*Arcs\n" + NUMBERED + "*Vector age\n*Vertices 4\n9\n", None),
    ("g.net", PAJEK + '*Arcs :1 "a"\n' + NUMBERED + '*Arcs :2 "b"\n1 2\n', {"part": "all"}),
    (
        "g.json",
        '{"nodes": ['
        + ", ".join(f'{{"name": "{x}"}}' for x in NAMES)
        + '], "links": '
        + str([[NAMES.index(u), NAMES.index(v)] for u, v in ARCS])
        + "}",
        None,
    ),
    (
        "g.zip",
        zipped({"g/edges.csv": lines("{u},{v}", "source,target"), "g/gprops.csv": "a,b"}),
        None,
    ),
]


@pytest.mark.parametrize(("name", "content", "needed"), READABLE, ids=range(len(READABLE)))
def test_layouts_of_one_graph(write, name, content, needed):
    for argument, value in (needed or {}).items():
        assert f"{argument}={value!r}" in refusal(write(name, content), directed=True)
    graph = load_graph(write(name, content), directed=True, **needed or {})
    assert (list(graph.labels), set(arcs_of(graph))) == (NAMES, ARCS)


@pytest.mark.parametrize(
    "content",
    [
        "c made by hand\np sp 4 6\n" + "".join(f"a {x} 7\n" for x in NUMBERED.splitlines()),
        "4 6\n" + NUMBERED,
        "4 4 6\n" + NUMBERED,
        "1 1 2 3 4 4\n2 3 3 4 1 2\n",
        "id,friend1,friend2\n1,2,3.0\n2,3,\n3,4,\n4,1,2.0\n",
        ",1,2,3,4\n" + MATRIX.set_axis([1, 2, 3, 4]).to_csv(header=False),
    ],
)
def test_layouts_with_numbered_nodes(write, content):
    expected = {(NAMES.index(u) + 1, NAMES.index(v) + 1) for u, v in ARCS}
    assert set(arcs_of(load_graph(write("g.txt", content), directed=True))) == expected


@pytest.mark.parametrize(
    "content", ["% c\n4 3\n2\n1 3 4\n2\n2\n", "4 3 1\n2 9\n1 9 3 9 4 9\n2 9\n2 9\n"]
)
def test_metis(write, content):
    graph = load_graph(write("g", content))
    assert set(arcs_of(graph)) == set(nx.DiGraph(nx.Graph([(1, 2), (2, 3), (2, 4)])).edges)


# Content, the arguments that the message offers, and one that gives the graph.
UNCLEAR = [
    ("Ann Bo Cy\nBo Cy\nCy Di\nDi Ann Bo\n", "format='edges'", {"format": "adjacency"}),
    (lines("{u} likes {v}"), "columns=", {"format": "sif"}),
    (lines("{u} likes {v}"), "format='sif'", {"columns": (0, 2)}),
    (lines("16000{i} {u} {v}"), "columns=(1, 2)", {"columns": ["1", "2"]}),
    (lines("{u},{v},{u}", "who,whom,also"), "format='adjacency'", {"columns": ("who", "Whom")}),
    (lines("{u},{v}", "from,whom"), "columns=", {"columns": ("from", "whom")}),
    (zipped({"a.csv": lines("{u},{v}"), "b.csv": ""}), "part=", {"part": "a.csv"}),
]


@pytest.mark.parametrize(("content", "offer", "arguments"), UNCLEAR, ids=range(len(UNCLEAR)))
def test_several_readings_are_named_and_an_argument_settles_them(write, content, offer, arguments):
    with pytest.raises(ValueError, match=r"g\.txt") as raised:
        load_graph(write("g.txt", content), directed=True)
    assert offer in str(raised.value)
    assert set(arcs_of(load_graph(write("g.txt", content), directed=True, **arguments))) == ARCS


@pytest.mark.parametrize(
    ("content", "arguments", "arcs"),
    [
        (all_pairs("source,target,knows\n"), {"ties": "knows"}, 6),
        (all_pairs("source,target,knows\n"), {"ties": False}, 12),
        (all_pairs("source,target,time\n"), {}, 12),
        (all_pairs("source,target,w\n", "-1"), {}, 12),
        (lines("{u},{v}", "Eve,Fay"), {"header": True}, 6),
        (lines("{u},{v}", "mentor,mentee"), {"header": False}, 7),
        (PAJEK + '*Arcs :1 "a"\n' + NUMBERED + '*Arcs :2 "b"\n2 1\n', {"part": "b"}, 1),
        (PAJEK + "*Arcs\n1: 1 2\n2: 2 1\n2: 3 1\n", {"part": 2}, 2),
        (PAJEK + "*Arcs\n1: 1 2\n2: 2 1\n2: 3 1\n", {"part": "all"}, 3),
        (f"*Network a\n{PAJEK}*Arcs\n1 2\n*Network b\n{PAJEK}*Arcs\n{NUMBERED}", {"part": "b"}, 6),
        ("source,target\nЖ,Я\n".encode("cp1251"), {"encoding": "cp1251"}, 1),
    ],
)
def test_arguments_end_the_doubt(write, content, arguments, arcs):
    assert load_graph(write("g.csv", content), directed=True, **arguments).num_arcs == arcs


def test_a_windows_code_page_is_assumed_aloud(write):
    graph = load_graph(write("g.csv", "from;to\nZoë;€\n".encode("cp1252")), directed=True)
    assert (graph.labels, graph.notes) == (("Zoë", "€"), ("read as cp1252",))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("// x\ndigraph G {\n a -> b;\n}\n", "Graphviz DOT.*read_dot"),
        ("DL n=3 format=edgelist1\ndata:\n1 2\n", "UCINET DL.*Pajek"),
        (b"\x80\x04K\x01.", "a pickle"),
        ("p edge 3 2\ne 1 2\ne 2 4\n", "line 3: expected a node from 1 to 3"),
        (f"p edge {10**12} 1\ne 1 2\n", "limit of 20,000,000"),
        (MATRIX.assign(Eve=1).to_csv(), "not square"),
        ("0 1 2 3\n1 2 3 0\n", "format='edge-index'"),
        ("# GMT today\nAnn Lee Bo Ray\nBo Ray\n", "names seem to hold spaces"),
        (all_pairs("source,target,tie\n").replace("1", "?", 1), "line 2: expected a number"),
        (MATRIX.to_csv().replace("Bo,0,0,1", "Bo,0,0,?"), "line 3: expected a number"),
        (MATRIX.set_axis([""] * 4).to_csv(), "matrix"),
        ("a -> b, c\n", "one edge a line"),
        ("A B C {}\nD E F {}\n", "several ways"),
        ('{"nodes": [{"id": 1}], "edges": [{"source": 1, "target": 2}]}', r"edges\[0\].*names 2"),
    ],
)
def test_refusals_say_what_the_file_is(write, content, message):
    with pytest.raises(ValueError, match=message):
        load_graph(write("g.txt", content))


@pytest.mark.parametrize("names", ["{}", "user{}", "P{}x"])
@pytest.mark.parametrize("third", [None, "weight", "time", "sign", "rating"])
def test_plain_edge_lists_load_with_no_word(write, names, third):
    rng = np.random.default_rng(0)
    graphs = [nx.path_graph(n) for n in (2, 3, 4, 5, 6, 30)] + [nx.star_graph(8), nx.cycle_graph(7)]
    graphs += [nx.gnm_random_graph(20, m, seed=m) for m in (12, 25, 60)]
    graphs += [nx.random_labeled_tree(40, seed=0), nx.karate_club_graph(), nx.complete_graph(5)]
    for graph in graphs:
        count = graph.number_of_edges()
        values = {
            None: [""] * count,
            "weight": rng.integers(1, 5, count),
            "time": np.arange(count),
            "sign": rng.choice([-1, 1], count),
            "rating": rng.uniform(1, 5, count).round(2),
        }[third]
        edges = [(names.format(u), names.format(v)) for u, v in graph.edges]
        content = "".join(f"{u} {v} {x}\n" for (u, v), x in zip(edges, values, strict=True))
        loaded = load_graph(write("g.txt", content), directed=True)
        assert {(str(u), str(v)) for u, v in arcs_of(loaded)} == set(edges)


def test_the_small_samples(shared):
    assert run_python(shared("check-graphs")).stdout == "101 of 101 right, 0 misread\n"


def test_the_manual_lists_the_formats_of_the_table():
    page = (ROOT / "docs" / "graphs.md").read_text("utf-8")
    rows = page[page.index("| `format` | what it is") :].partition("\n\n")[0]
    listed = [row.split("`")[1] for row in rows.splitlines() if row.startswith("| `")]
    assert listed == ["format", *formats.NAMES]
