import contextlib
import csv
import io
import warnings
from unittest import mock

from helpers import arcs_of
from hypothesis import given, settings
from hypothesis import strategies as st
from test_layouts import READABLE
from test_node_table import CLEAN as NODE_TABLE
from test_readers import BANNER, CLEAN, GML, GRAPHML, SEMICOLONS
from test_typed_sources import FILES

from imma_env.graphs.build import build_graph
from imma_env.graphs.options import ReadOptions
from imma_env.graphs.readers import headed
from imma_env.graphs.readers.formats import NAMES, parse_data, parse_rows
from imma_env.graphs.readers.node_table import Wanted, read_node_table
from imma_env.graphs.readers.packing import Data
from imma_env.graphs.readers.tabular.tables import read_body, read_numeric_body
from imma_env.graphs.readers.text import Text, decode

SAMPLES = [
    *(content for _, content, _ in READABLE if isinstance(content, str)),
    "p edge 3 2\ne 1 2\ne 2 3\n",
    "3 2\n2\n1 3\n2\n",
    "0 1 2 3 4\n1 2 3 4 0\n",
    FILES["cytoscape"].decode(),
    *(CLEAN, SEMICOLONS, GRAPHML, GML, NODE_TABLE, ""),
    BANNER + "% 3 3 2\n3 3 2\n1 2\n2 3\n",
    "# Directed graph\n# Nodes: 4 Edges: 2\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n",
    "% sym positive\n% 2 3 3\n1 2 1 99\n2 3 1 99\n",
    "3 2\n1 2 0.5\n2 3 0.25\n",
    "1 2 {'weight': 0.5}\n2 3 {}\n",
    "Source,Target,Type\n1,2,Directed\n2,3,Undirected\n",
    '*Vertices 2\n1 "a b"\n*Arcs\n1 2 0.5\n*Edgeslist\n2 1\n*Matrix\n0 1\n1 0\n',
]
PIECES = st.sampled_from(
    [*"\n\r\t ,;|\"'#%*-.0129e<>/[]{}=\0\x0b\x1c\xa0²ë", "", "9" * 30, "source", "1e999", "sep=;"]
)


@st.composite
def damaged_files(draw):
    content = draw(st.sampled_from(SAMPLES))
    for _ in range(draw(st.integers(0, 5))):
        start = draw(st.integers(0, len(content)))
        end = start + draw(st.sampled_from([0, 0, 1, 1, 3, 10, 1000]))
        content = content[:start] + "".join(draw(st.lists(PIECES, max_size=4))) + content[end:]
    return content.encode()


@contextlib.contextmanager
def only_clear_errors():
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        try:
            yield
        except ValueError as error:
            if not str(error).startswith("fuzzed.csv") or not str(error).isprintable():
                raise


@settings(max_examples=1800)
@given(damaged_files() | st.binary(max_size=40), st.sampled_from([None, "weight", "p"]))
def test_any_file_gives_a_graph_or_a_clear_error(data, edge_probability):
    with only_clear_errors():
        graph = build_graph(parse_rows(decode(data, "fuzzed.csv", ".csv")), None, edge_probability)
        assert len(set(graph.labels)) == graph.num_nodes > 0
    with only_clear_errors():
        with mock.patch.object(headed, "read_data", return_value=Data("fuzzed.csv", data, "")):
            table = read_node_table("fuzzed.csv", Wanted(), None)
        assert all(len(values) == len(table.lines) for values in table.values.values())


@settings(max_examples=600)
@given(damaged_files(), st.sampled_from(NAMES))
def test_any_file_in_any_named_format_gives_a_graph_or_a_clear_error(data, name):
    with only_clear_errors():
        assert build_graph(parse_data(Data("fuzzed.csv", data, ""), ReadOptions(name))).num_nodes


@settings(max_examples=400)
@given(st.sampled_from(sorted(FILES)), st.floats(0, 1), st.binary(max_size=4), st.integers(0, 9))
def test_a_damaged_binary_file_gives_a_graph_or_a_clear_error(kind, share, patch, cut):
    place = int(share * len(FILES[kind]))
    data = FILES[kind][:place] + patch + FILES[kind][place + cut :]
    with only_clear_errors():
        assert build_graph(parse_data(Data("fuzzed.csv", data, ""), ReadOptions())).num_nodes


LABELS = st.text("abNA07é #%,;\t\"'-", min_size=1, max_size=4).filter(lambda x: x == x.strip())


@settings(max_examples=300)
@given(st.lists(st.tuples(LABELS, LABELS), min_size=1, max_size=6), st.sampled_from(",;\t"))
def test_any_labels_come_back_as_typed(edges, delimiter):
    file = io.StringIO()
    writer = csv.writer(file, delimiter=delimiter, quoting=csv.QUOTE_ALL)
    writer.writerows([("source", "target"), *edges])
    rows = parse_rows(decode(file.getvalue().encode(), "g"), ReadOptions(nobody=[]))
    graph = build_graph(rows, directed=True)
    assert {(str(u), str(v)) for u, v in arcs_of(graph)} == {(u, v) for u, v in edges if u != v}


CELLS = st.sampled_from(["0", "1", "10", "-3", "007", "-0", "1.0", "1e2", "0.05", "1e-05", "-", ""])


@settings(max_examples=300)
@given(st.lists(st.lists(CELLS, min_size=3, max_size=3), max_size=3), st.sampled_from(" ,\t"))
def test_the_fast_path_reads_what_the_plain_one_does(rows, delimiter):
    text = Text("g", "\n".join(map(delimiter.join, rows)))
    if fast := read_numeric_body(text, delimiter, 0, 3):
        plain = read_body(text, delimiter, 0, 3, has_header=False)
        assert [list(map(str, column)) for column in fast.columns[:2]] == plain.columns[:2]
        assert list(fast.columns[2]) == list(map(float, plain.columns[2]))
        assert fast.line_of(len(fast) - 1) == plain.line_of(len(plain) - 1)
