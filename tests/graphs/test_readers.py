import bz2
import gzip
import io
import json
import lzma
import warnings
import zipfile

import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from helpers import arcs_of

import imma_env
from agents.playing.problems import make_problem
from imma_env import Graph, load_graph
from imma_env.graphs import limits
from imma_env.graphs.readers import packing
from imma_env.graphs.readers.tabular import tables

CLEAN = 'source,target,p\nZoë,007,0.5\n007,"Smith, J.",0.25\nNA,007,0.125\n'
ARCS = {("Zoë", "007"): 0.5, ("007", "Smith, J."): 0.25, ("NA", "007"): 0.125}
SEMICOLONS = "source;target;p\nZoë;007;0,5\n007;Smith, J.;0,25\nNA;007;0,125\n"
GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml><key id="d0" for="edge" attr.name="p"><default>0.125</default></key>
<graph edgedefault="directed">
<node id="Zoë"/><node id="007"/><node id="Smith, J."/><node id="NA"/>
<edge source="Zoë" target="007"><data key="d0">0.5</data></edge>
<edge source="007" target="Smith, J."><data key="d0">0.25</data></edge>
<edge source="NA" target="007"/>
</graph></graphml>"""
GML = """graph [ directed 1
node [ id 0 label "Zo&#235;" ] node [ id 1 label 007 ]
node [ id 2 label "Smith, J." ] node [ id 3 label "NA" note "graph [ directed 0" ]
edge [ source 0 target 1 p 5e-1 ] edge [ source 1 target 2 p 0.25 ]
edge [ source 3 target 1 p 0.125 ] edge [ source 3 target 1 p 0.125 ] ]"""


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def quietly(*arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return load_graph(*arguments, **options), [str(each.message) for each in caught]


def refusal(*arguments, **options):
    with pytest.raises(ValueError, match=r";|\n|: ") as raised:
        load_graph(*arguments, **options)
    return str(raised.value)


def test_public_files_give_their_publishers_counts_plain_and_packed(shared, write):
    folder = shared("data/formats")
    packers = [("gz", gzip.compress), ("bz2", bz2.compress), ("zip", lambda x: zipped({"g": x}))]
    cases = json.loads((folder / "expected.json").read_text())
    assert len(cases) == 17
    for number, (name, expected) in enumerate(cases.items()):
        given = {}
        if name in ("marvel-unimodal-edges.csv", "network.txt"):  # each pair stands once
            assert "directed=" in refusal(folder / name)
            given = {"directed": True}
        if name == "USAir97.net":
            assert "edge_probability='weight'" in refusal(folder / name)
            given = {"edge_probability": "weight"}
        graph, _ = quietly(folder / name, **given)
        assert (graph.num_nodes, graph.num_arcs) == (expected["nodes"], expected["arcs"]), name
        assert graph.directed == (expected["declares"] != "undirected"), name
        suffix, pack = packers[number % 3]
        packed = write(f"packed.{suffix}", pack((folder / name).read_bytes()))
        assert quietly(packed, False, 0.1)[0].num_arcs == expected["arcs_if_undirected"], name


SAME_GRAPH = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "separate accents": CLEAN.replace("ë", "e\u0308").replace(", ", ",\u00a0"),
    "blank rows": CLEAN.replace("\n", "\n\n ,,\n"),
    "title": "Friends, as exported\nMade by:,me\n\n" + CLEAN,
    "header case": CLEAN.replace("source,target,p", " SOURCE , Target ,P "),
    "other names": CLEAN.replace("source,target", "from_id,to_id"),
    "spaces": CLEAN.replace(',"Smith, J.",', ', "Smith, J." , '),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "percent": CLEAN.replace("0.125", "12.5%"),
    "decimal commas": SEMICOLONS,
    "sep line": "sep=;\n" + SEMICOLONS,
    "tabs": SEMICOLONS.replace(";", "\t"),
    "column order": 'p,target,source\n0.5,007,Zoë\n0.25,"Smith, J.",007\n0.125,007,NA',
    "commented header": '# source target p\nZoë 007 0.5\n007 "Smith, J." 0.25\nNA 007 0.125',
    "graphml": GRAPHML,
    "graphml in its code page": GRAPHML.replace("UTF-8", "windows-1252").encode("cp1252"),
    "graphml in utf-16": GRAPHML.encode("utf-16"),
    "gml": GML,
    "gz": gzip.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped({"a/g.csv": CLEAN, "readme.html": "", "__MACOSX/._g.csv": ""}),
}


@pytest.mark.parametrize("form", SAME_GRAPH)
def test_forms_of_one_graph(write, form):
    graph = load_graph(write("g.csv", SAME_GRAPH[form]), directed=True, edge_probability="p")
    assert graph.labels == ("007", "NA", "Smith, J.", "Zoë")
    assert arcs_of(graph) == ARCS


@pytest.mark.parametrize(
    ("content", "labels", "arcs"),
    [
        ("10 9\n9 100\n", (9, 10, 100), {(10, 9), (9, 100)}),
        ("7 007\n10 -0\n", ("-0", "007", "7", "10"), {("7", "007"), ("10", "-0")}),
        (f"{10**30} -1\n", (-1, 10**30), {(10**30, -1)}),
        ("1\t2\n2 3 # note\n#3 1\n% end\n", (1, 2, 3), {(1, 2), (2, 3)}),
        ("1 2 0,5\n2 3 1\n", (1, 2, 3), {(1, 2), (2, 3)}),
        ("1, 2, 0.5\n2, 3, 1\n", (1, 2, 3), {(1, 2), (2, 3)}),
        ("user,friend\n1,2\n", (1, 2), {(1, 2)}),
        (",left,right\n0,5,6\n", (5, 6), {(5, 6)}),
        ("source a\nsource b\n", ("a", "b", "source"), {("source", "a"), ("source", "b")}),
        ("u v\nv w\n", ("u", "v", "w"), {("u", "v"), ("v", "w")}),
        ("node1,node2\na,b\n", ("a", "b"), {("a", "b")}),
        ("source,target\n#py,#go\n# note\n", ("#go", "#py"), {("#py", "#go")}),
        ('source,target\n#py,"a, b"\n#5" disk\n', ("#py", "a, b"), {("#py", "a, b")}),
        ("4 2\n1 2 0.5\n2 3 1\n", (1, 2, 3, 4), {(1, 2), (2, 3)}),
        ("3 4\n1 2\n2 1\n1 2\n1 2\n", (1, 2, 3), {(1, 2), (2, 1)}),
        ("3 1\n0 1 0.5\n", (0, 1, 2), {(0, 1)}),
        ("% asym unweighted\n% 1 3 3\n1 2\n", (1, 2, 3), {(1, 2)}),
        ("% bip unweighted\n1 1\n", ("left:1", "right:1"), {("left:1", "right:1")}),
        ("%%MatrixMarket matrix coordinate real general\n% 3 3 1\n2 1 1\n", (1, 2, 3), {(2, 1)}),
        ("%%MatrixMarket matrix coordinate pattern general\n2 2 0\n", (1, 2), set()),
        ("*Vertices 3\n1 a\n*Arcslist\n1 2 3\n", ("2", "3", "a"), {("a", "2"), ("a", "3")}),
        ("*Network x\n*vertices 2\n*Matrix\n0 1\n0 0\n", (1, 2), {(1, 2)}),
        ("graph [ node [ id 1 ] node [ id 2 ] edge [ source 2 target 1 ] ]", (1, 2), {(2, 1)}),
    ],
)
def test_dialects(write, content, labels, arcs):
    graph = load_graph(write("g.txt", content), directed=True, edge_probability=0.5)
    assert (graph.labels, set(arcs_of(graph))) == (labels, arcs)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize(
    "save",
    [
        *(nx.write_gml, nx.write_graphml, nx.write_gexf, nx.write_pajek),
        *(nx.write_edgelist, nx.write_weighted_edgelist),
    ],
)
def test_what_networkx_writes(tmp_path, kind, save):
    graph = kind()
    graph.add_weighted_edges_from([(1, 2, 0.5), (10, 2, 1e-05), (2, 3, 1.0)])
    save(graph, tmp_path / "g")
    directed = graph.is_directed() if "edgelist" in save.__name__ else None
    ours = load_graph(tmp_path / "g", directed, "weight")
    assert ours.fingerprint == load_graph(graph, None, "weight").fingerprint


def test_gexf_weights_default_to_one(write):
    nodes = '<nodes><node id="1"/><node id="2"/></nodes>'
    edges = '<edge source="1" target="2"/><edge source="2" target="1" weight="0.5"/>'
    file = write("g", f"<gexf><graph>{nodes}<edges>{edges}</edges></graph></gexf>")
    assert arcs_of(load_graph(file, True, "weight")) == {(1, 2): 1, (2, 1): 0.5}


def test_what_scipy_writes(tmp_path):
    matrix = scipy.sparse.coo_array(np.random.default_rng(0).uniform(-4, 1, (20, 20)).clip(0))
    scipy.io.mmwrite(tmp_path / "g.mtx", matrix)
    ours, theirs = (load_graph(x, edge_probability="weight") for x in (tmp_path / "g.mtx", matrix))
    assert {(u - 1, v - 1): p for (u, v), p in arcs_of(ours).items()} == arcs_of(theirs)


@pytest.mark.parametrize(
    "content",
    [
        "Source,Target,Type\n1,2,Directed\n2,3,undirected\n",
        "*Vertices 3\n*Arcs\n1 2\n*Edges\n2 3\n",
        '<gexf><graph><nodes><node id="1"/><node id="2"/><node id="3"/></nodes><edges>'
        '<edge source="1" target="2" type="directed"/><edge source="2" target="3"/>'
        "</edges></graph></gexf>",
    ],
)
def test_each_edge_may_have_its_own_direction(write, content):
    assert set(arcs_of(load_graph(write("g", content)))) == {(1, 2), (2, 3), (3, 2)}


def test_loops_and_repeats_go_before_in_degrees_are_counted(write):
    graph = load_graph(write("g", "1 3\n1 3\n2 3\n3 3\n4 4\n"), directed=True)
    assert arcs_of(graph) == {(1, 3): 0.5, (2, 3): 0.5}
    assert str(graph) == "4 nodes, 2 arcs, directed; dropped 2 self-loops and 1 repeats"


def test_a_repeat_keeps_its_largest_probability_in_any_order(write):
    for content in ("1 2 0.2\n2 1 0.7\n", "2 1 0.7\n1 2 0.2\n"):
        assert "check=False" in refusal(write("g", content), False, "weight")
        graph = load_graph(write("g", content), False, "weight", check=False)
        assert arcs_of(graph) == {(1, 2): 0.7, (2, 1): 0.7}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("1 2 0.5\n", "edge_probability='weight'"),
        ("1 2.00\n2 1\n", "formatted numbers"),
        ('1,"1,300"\n', "formatted numbers"),
        ("fan,idol\nann,bob\n", "may be a header"),
        ("4 3\n2 1\n1 2\n3 4\n", "may count the nodes"),
    ],
)
def test_no_guess_is_made(write, content, cause):
    assert cause in refusal(write("g.csv", content), directed=True)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("1 2 0.5\n2 1 4.5\n", "not used: 'weight'"),
        ("1 2 1\n2 1 -1\n", "0 repeats"),
        ("1 2 1463507482\n2 1 1463507483\n", "not used: 'weight'"),
        ("Made by,me\nsource,target\n1,2\n", "left out the title 'Made by'"),
        ("# Nodes: 3 Edges: 1\n7 9\n", "left out 1 declared nodes that no row names"),
    ],
)
def test_the_summary_line_says_what_was_left_out(write, content, said):
    graph = load_graph(write("g.csv", content), directed=True)
    assert str(graph).endswith(said)
    assert set(graph.probabilities) == {1}


def test_names_that_repeat_give_way_to_ids(write):
    with pytest.warns(UserWarning, match="labelled by their ids"):
        assert load_graph(write("g", "*Vertices 2\n1 a\n2 a\n*Edges\n1 2\n")).labels == (1, 2)


BANNER = "%%MatrixMarket matrix coordinate pattern general\n"
BAD_FILES = [
    ("", "empty"),
    ("Friends\nFriends 2\n", "line 1: .*title"),
    ("source,target\n", "empty"),
    ("1 2\n\n3\n", "line 3: expected 2 cells, found 1"),
    ("1 2\n3 4 5\n6 7\n", "line 2: expected 2 cells, found 3"),
    ("source,target\na,b\n,c\n", "line 3: expected a label as 'source'"),
    ("source,target\na,b\nSmith, J.,c\n", "line 3: expected 2 cells, found 3"),
    ('source,target\na,"b\nc,d\n', "line 2: expected quotes"),
    ("source,weight\na,0.5\n", "line 1: expected the columns source and target"),
    ("1,2\nsource,target\n3,4\n", "line 2: .*header below edges"),
    ("Source,Target,Type\n1,2,Directed\n2,3,Diretced\n", "line 3: expected Directed or Undir"),
    ("#py #go\na b\n", "line 1: .*could start a comment"),
    ("source,target,p\na,b,1\nc,0.5\n", "line 3: expected 3 cells, found 2"),
    (CLEAN.encode() + "Zoë,x,1\n".encode("cp1252"), "line 5: .*code page.*UTF-8"),
    (b"1 2\n3 4\0\0", "line 2: a NUL byte"),
    ("3 2\n1 2 0.5\n", "line 1: declares 2 rows but the file has 1"),
    ("2 2\n1 2 0.5\n2 3 0.5\n", "line 1: declares 2 nodes"),
    ("# Nodes: 3 Edges: 2\n1 2\n", "line 1: declares 2 rows"),
    ("% sym unweighted\n% 2 3 3\n1 2\n", "line 2: declares 2 rows"),
    (BANNER + "3 3 2\n1 2\n", "line 2: declares 2 rows"),
    (BANNER + "3 3 2\n1 2\n\n1 4\n", "line 5: expected a node from 1 to 3"),
    (BANNER + "3 4 1\n1 2\n", "line 2: expected a square"),
    (BANNER + "1 2\n", "line 2: expected the size line"),
    (BANNER + f"{10**12} {10**12} 1\n1 2\n", "line 2: .*limit of 20,000,000"),
    (f"{10**12} 1\n1 2 0.5\n", "line 1: .*limit of 20,000,000"),
    (f"5 {10**12}\n1 2 0.5\n", "line 1: .*limit of 200,000,000"),
    (f"*Vertices {10**12}\n", "line 1: .*limit of 20,000,000"),
    ("*Vertices 2\n*Arcs\n1 3\n", "line 3: expected a node from 1 to 2"),
    ("*Vertices 3\n1 a\n", "line 2: .*truncated"),
    ("1 2\n" + "3" * 2**21, "line 2: longer than the limit"),
    (GRAPHML[:-30], "line 7: expected well-formed XML"),
    (GRAPHML.replace('source="NA"', 'source="N/A"'), "line 7: the edge names 'N/A'"),
    ('<!DOCTYPE x [<!ENTITY a "aa">]><graphml/>', "line 1: entity"),
    (GML[:-30], "expected valid GML"),
    (GML.replace("target 2", "target ?"), "line 4: expected valid GML"),
    (gzip.compress(CLEAN.encode())[:-9], "truncated"),
    (bz2.compress(CLEAN.encode())[:-9], "truncated"),
    (zipped({"g.csv": CLEAN})[:-30], "truncated"),
    (zipped({"a.csv": CLEAN, "b.csv": CLEAN}), "one data file"),
]


@pytest.mark.parametrize(("content", "message"), BAD_FILES, ids=range(len(BAD_FILES)))
def test_a_bad_file_names_itself_its_line_and_the_cause(write, content, message):
    with pytest.raises(ValueError, match=rf"bad\.txt.*({message})"):
        load_graph(write("bad.txt", content), directed=True)


@pytest.mark.parametrize("value", ["4", "-0.1", "nan", "n/a", "1463507482"])
def test_a_bad_probability_gives_its_line(write, value):
    with pytest.raises(ValueError, match="line 4: expected a probability"):
        load_graph(write("g", f"# c\n1 2 0.5\n\n2 3 {value}\n"), True, "weight")


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lambda x: zipped({"g": x})])
def test_unpacked_bytes_are_counted_before_they_are_kept(write, monkeypatch, pack):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
    monkeypatch.setattr(packing, "_KEPT_UNCOUNTED", 100)
    assert load_graph(write("g", pack(b"1 2\n" * 250)), directed=True).merged_repeats == 249
    with pytest.raises(ValueError, match="limit of 1,000 bytes"):
        load_graph(write("g", pack(b"1 2\n" * 251)))


@pytest.mark.parametrize("rows", [300, 30_000])  # these are sorted in different ways
def test_arcs_are_sorted_and_merged_and_their_symmetry_is_seen(write, rows):
    ends = np.random.default_rng(rows).integers(int(2 * rows**0.5), size=(rows, 2)).tolist()
    kept = [(u, v) for u, v in ends if u != v]
    path = write("g", "".join(f"{u} {v}\n" for u, v in ends))
    graph = load_graph(path, directed=True)
    labels = np.array(graph.labels)
    assert list(zip(labels[graph.sources], labels[graph.targets], strict=True)) == sorted(set(kept))
    assert graph.merged_repeats == len(kept) - len(set(kept)) > 0
    with warnings.catch_warnings(action="error"):
        both = load_graph(write("h", "".join(f"{u} {v}\n{v} {u}\n" for u, v in ends)))
    assert both.fingerprint == load_graph(path, directed=False).fingerprint
    weights = np.arange(graph.num_arcs) % 5 / 4  # zeros among them
    offsets, *found = Graph(graph.labels, graph.sources, graph.targets, weights).incoming
    heads = np.arange(graph.num_nodes).repeat(np.diff(offsets))
    arcs = zip(graph.targets, graph.sources, weights, strict=True)
    assert list(zip(heads, *found, strict=True)) == sorted(arcs)


@pytest.mark.parametrize("place", range(8))
def test_a_padded_label_stays_text_anywhere_in_a_long_file(write, monkeypatch, place):
    monkeypatch.setattr(tables, "_SCANNED_BYTES", 5)
    lines = ["7 100"] * 7
    lines.insert(place, "100 07")
    graph = load_graph(write("g", "\n".join(lines)), directed=True)
    assert set(map(str, graph.labels)) == {"7", "07", "100"}


@pytest.mark.parametrize(
    ("sources", "targets"), [([1, 0], [0, 2]), ([0, 0], [2, 1]), ([0, 0], [1, 1]), ([0, 1], [1, 1])]
)
def test_a_hand_made_graph_needs_sorted_distinct_arcs(sources, targets):
    with pytest.raises(ValueError, match="sorted, distinct and no loops"):
        Graph(range(3), sources, targets, [0.5, 0.5])


def test_a_sparse_matrix_sums_its_repeated_entries_and_is_left_as_it_was():
    parts = np.array([0.25, 0.25, 0.125, 0]), np.array([2, 2, 1, 0]), np.array([0, 3, 4, 4])
    matrix = scipy.sparse.csr_array(parts, shape=(3, 3))
    assert arcs_of(load_graph(matrix, True, "weight")) == {(0, 1): 0.125, (0, 2): 0.5}
    assert matrix.indices.tolist() == [2, 2, 1, 0]


def test_repeated_entries_are_summed_in_the_order_that_stored_fingerprints_rest_on():
    rng = np.random.default_rng(0)
    entries = (rng.random(9000) / 60).astype(np.float32), rng.integers(30, size=(2, 9000))
    graph = load_graph(scipy.sparse.coo_array(entries, shape=(30, 30)), True, "weight")
    assert graph.fingerprint == "14c18606037878f7"


SURVEY = "name,friend1,friend2\nann,nurse,bob\nbob,nurse,cy\ncy,nurse,\n"


def test_a_survey_is_read_whole_though_all_name_someone_with_no_row(write):
    assert load_graph(write("survey.csv", SURVEY), directed=True).num_arcs == 5


def test_reverse_turns_the_rows_round_before_probabilities_are_given(write):
    path = write("survey.csv", SURVEY)
    expected = {("nurse", "ann"): 0.5, ("bob", "ann"): 0.5, ("nurse", "bob"): 0.5}
    expected |= {("cy", "bob"): 0.5, ("nurse", "cy"): 1}
    assert arcs_of(load_graph(path, directed=True, reverse=True)) == expected
    assert arcs_of(imma_env.IMMAEnv(path, directed=True, reverse=True).instance.graph) == expected
    assert (
        arcs_of(make_problem("g", path, None, {"directed": True, "reverse": True}).instance.graph)
        == expected
    )


def test_a_reversed_graph_keeps_each_arcs_probability():
    graph = load_graph([("a", "b", 0.2), ("a", "c", 0.7)], True, "weight")
    assert arcs_of(load_graph(graph, reverse=True)) == {("b", "a"): 0.2, ("c", "a"): 0.7}
