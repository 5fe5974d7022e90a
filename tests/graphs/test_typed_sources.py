"""Binary files and objects in memory."""

import io
import json
import pickle
from types import SimpleNamespace

import igraph
import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
import torch
from helpers import arcs_of
from test_readers import zipped

import agents
from imma_env import IMMAEnv, load_graph
from imma_env.graphs import limits

EDGES = [(0, 1, 0.5), (0, 2, 0.25), (1, 2, 1.0), (2, 3, 0.125), (3, 0, 0.75), (3, 4, 0.5)]
ARCS = {(u, v): p for u, v, p in EDGES}
ARRAY = np.array(EDGES)
FRAME = pd.DataFrame(EDGES, columns=["source", "target", "weight"])
DIGRAPH = nx.DiGraph([(u, v, {"weight": p}) for u, v, p in EDGES])
DENSE = nx.to_numpy_array(DIGRAPH)
SPARSE = scipy.sparse.csr_array(DENSE)


def saved(save, *arguments, **options):
    save(buffer := io.BytesIO(), *arguments, **options)
    return buffer.getvalue()


def workbook(**sheets):
    with pd.ExcelWriter(buffer := io.BytesIO(), engine="openpyxl") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False, startrow=1, startcol=2)
    return buffer.getvalue()


FILES = {
    "xlsx": workbook(Nodes=pd.DataFrame({"id": [1]}), Edges=FRAME),
    "parquet": FRAME.set_index(pd.Index(list("abcdef"))).astype({"source": str}).to_parquet(),
    "npy matrix": saved(np.save, DENSE),
    "npy triples": saved(np.save, ARRAY),
    "npz": saved(np.savez_compressed, adj=DENSE, colours=np.arange(5)),
    "sparse npz": saved(scipy.sparse.save_npz, SPARSE),
    "mat": saved(scipy.io.savemat, {"net": SPARSE, "year": 2020}, do_compression=True),
    "SuiteSparse mat": saved(scipy.io.savemat, {"Problem": {"A": SPARSE, "name": "x"}}),
    "json": json.dumps(nx.node_link_data(DIGRAPH, edges="links")).encode(),
    "cytoscape": json.dumps(nx.cytoscape_data(DIGRAPH)).encode(),
}
OBJECTS = {
    "frame": FRAME,
    "frame with no names": pd.DataFrame(EDGES),
    "frame in another order": FRAME[["weight", "target", "source"]],
    "matrix frame": pd.DataFrame(DENSE).iloc[::-1],
    "triples": EDGES,
    "edge view": DIGRAPH.edges(data=True),
    "array": ARRAY,
    "dense": DENSE,
    "nested lists": DENSE.tolist(),
    "igraph": igraph.Graph.from_networkx(DIGRAPH),
    "pyg": SimpleNamespace(
        edge_index=torch.tensor(ARRAY[:, :2].T).long(), weight=torch.tensor(ARRAY[:, 2:])
    ),
}


@pytest.mark.parametrize("kind", [*FILES, *OBJECTS])
def test_forms_of_one_graph(write, kind):
    source = write("g", FILES[kind]) if kind in FILES else OBJECTS[kind]
    assert arcs_of(load_graph(source, True, "weight")) == ARCS


@pytest.mark.parametrize("make", [np.array, np.transpose, lambda x: torch.tensor(x).T, iter])
def test_pairs_also_reach_the_env_and_the_leaderboard(make):
    assert set(arcs_of(IMMAEnv(make(list(ARCS)), directed=True).instance.graph)) == set(ARCS)
    board = agents.evaluate({"mine": make(list(ARCS))}, "random", episodes=1, directed=True, beta=1)
    assert board.rows[0]["spread"] == 5


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (np.array([[1, 2], [3, 4]]), "format='edges'.*format='edge-index'"),
        (np.arange(8), "shape"),
        (np.where(DENSE == 0.25, np.nan, DENSE), r"entry \(0, 2\) is nan"),
        (np.array([[0.5, 1], [1, 2], [2, 3]]), "row 0: expected a label"),
        ([(1, 2), (3,)], "item 1 must be"),
        (FRAME.replace(4, 4.5), "row 5: expected a label as 'target'"),
        (SimpleNamespace(edge_index=np.array([[0], [3]]), num_nodes=2), "from 0 to 1"),
    ],
)
def test_bad_objects(source, message):
    with pytest.raises(ValueError, match=message):
        load_graph(source, directed=True)


def test_several_sheets_or_arrays_need_part(write):
    for content in (workbook(a=FRAME[:2], b=FRAME), saved(np.savez, c=ARRAY[:3], b=ARRAY)):
        with pytest.raises(ValueError, match="part="):
            load_graph(write("g", content))
        assert arcs_of(load_graph(write("g", content), True, "weight", part="b")) == ARCS


def test_nothing_is_unpickled(write, monkeypatch):
    content = saved(np.save, np.array([{}, {}]))
    monkeypatch.setattr(pickle, "load", lambda *_, **__: pytest.fail("unpickled"))
    for each in (content, zipped({"a.npy": content})):
        with pytest.raises(ValueError, match="pickled objects"):
            load_graph(write("g", each))


def test_declared_sizes_are_checked_before_memory_is_taken(write, monkeypatch):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    huge = saved(np.lib.format.write_array_header_1_0, header)
    empty = scipy.sparse.coo_array((10**9, 10**9))
    book = openpyxl.Workbook()
    for row in range(1, 30):
        book.active.cell(row, 1, "a"), book.active.cell(row, 16_000, "b")
    zeros = np.zeros((600, 600))
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 10**6)
    for content in (
        huge,
        zipped({"a.npy": huge}),
        saved(scipy.sparse.save_npz, empty),
        saved(book.save),
        saved(scipy.io.savemat, {"a": zeros}, do_compression=True),
        pd.DataFrame(zeros.reshape(-1, 2), columns=["a", "b"]).to_parquet(),
    ):
        assert len(content) < 20_000
        with pytest.raises(ValueError, match="limit of"):
            load_graph(write("g", content))


@pytest.mark.parametrize("save", [nx.write_graphml, nx.write_gexf, nx.write_gml, None])
def test_node_attributes_are_used_unless_an_argument_is_given(tmp_path, save):
    source = nx.Graph([("b", "a")])
    source.add_nodes_from([("b", {"beta": 0.25, "cost": 2}), ("a", {"beta": 0.5, "cost": 3})])
    if save:
        save(source, tmp_path / "g")
        source = tmp_path / "g"
    assert IMMAEnv(source, node_attributes=False).instance.cost[:, 0].tolist() == [1, 1]
    assert IMMAEnv(source, beta=1).instance.beta.tolist() == [1, 1]
    assert IMMAEnv(source, beta=1, node_attributes=True).instance.beta.tolist() == [0.5, 0.25]
    used = IMMAEnv(pickle.loads(pickle.dumps(load_graph(source)))).instance
    assert (used.beta.tolist(), used.cost[:, 0].tolist()) == ([0.5, 0.25], [3, 2])


@pytest.mark.parametrize("kind", ["graphml", "gml"])
def test_igraphs_names_are_used_when_asked_for_and_else_warned_of(tmp_path, kind):
    graph = igraph.Graph.TupleList([("z", "a"), ("a", "m")], directed=True)
    graph.write(str(tmp_path / "g"), kind)
    with pytest.warns(UserWarning, match="labels='name'"):
        by_id = load_graph(tmp_path / "g")
    assert by_id.labels == load_graph(tmp_path / "g", labels="id").labels
    for named in (load_graph(tmp_path / "g", labels="name"), load_graph(graph)):
        assert set(arcs_of(named)) == {("z", "a"), ("a", "m")}


def test_an_archive_keeps_the_nodes_that_no_edge_names(write):
    files = {"edges.csv": "# source, target\n0,1\n", "nodes.csv": "# index, name\n0,c\n1,b\n2,a\n"}
    graph = load_graph(write("g.zip", zipped(files)), directed=True, labels="name")
    assert (graph.labels, set(arcs_of(graph))) == (("a", "b", "c"), {("c", "b")})


def test_a_series_goes_by_its_index():
    graph = nx.path_graph(["a", "b", "c"])
    assert IMMAEnv(
        graph, beta=pd.Series([0.1, 0.2, 0.3], ["c", "a", "b"])
    ).instance.beta.tolist() == [0.2, 0.3, 0.1]
    assert IMMAEnv(nx.path_graph(2), cost=pd.Series([2, 3], [1, 0])).instance.cost[
        :, 0
    ].tolist() == [3, 2]
    with pytest.raises(ValueError, match="index counts rows"):
        IMMAEnv(graph, beta=pd.Series([0.1, 0.2, 0.3]))
    with pytest.raises(ValueError, match="unknown label 'd'"):
        IMMAEnv(graph, beta=pd.Series(0.5, ["a", "b", "d"]))


def test_node_tables_of_every_kind_join_on_the_column_that_fits(write):
    table = pd.DataFrame({"Id": [1, 0], "Label": ["x", "y"], "cost": [1.125, 2]})
    files = [write("n.xlsx", workbook(edges=FRAME, nodes=table)), write("n", table.to_parquet())]
    for nodes in (table, table.set_index("Id"), table.set_index("Id")[["cost"]], *files):
        assert IMMAEnv(nx.path_graph(2), nodes=nodes).instance.cost[:, 0].tolist() == [2, 1.125]
    assert IMMAEnv(nx.path_graph("xy"), nodes=table).instance.cost[:, 0].tolist() == [1.125, 2]
    with pytest.raises(ValueError, match="'Id' and 'Label' both hold"):
        IMMAEnv(nx.path_graph(2), nodes=table.assign(Label=[0, 1]))
