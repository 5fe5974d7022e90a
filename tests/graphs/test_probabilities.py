import networkx as nx
import pytest
from helpers import arcs_of

import agents
from imma_env import IMMAEnv, load_graph

PATH = nx.path_graph(["ann", "bob", "cy"])
GIVEN = {("ann", "bob"): 0.1, ("cy", "bob"): 0.2, ("bob", "cy"): 0.3}


@pytest.mark.parametrize("given", [GIVEN, lambda u, v: GIVEN[u, v]])
def test_one_order_serves_both_ways_unless_both_are_given(write, given):
    file = write("g.txt", "ann bob\nbob cy\n")
    for source, directed in ((PATH, None), (load_graph(PATH), None), (file, False)):
        graph = IMMAEnv(source, directed=directed, edge_probability=given).instance.graph
        assert arcs_of(graph) == GIVEN | {("bob", "ann"): 0.1}


@pytest.mark.parametrize(
    ("source", "given", "message"),
    [
        (PATH.to_directed(), GIVEN, r"\('bob', 'ann'\) is missing"),
        (PATH, GIVEN | {("ann", "cy"): 1}, r"\('ann', 'cy'\) is no arc"),
        (PATH, GIVEN | {("ann", "bop"): 1}, r"\('ann', 'bop'\).*did you mean 'bob'"),
        (PATH, {"ann": 1}, "pairs of labels"),
        (PATH, lambda u, v: 3, r"\('ann', 'bob'\).*normalize=True"),
        (PATH, lambda u, v: None, "is missing"),
    ],
)
def test_a_missing_unknown_or_bad_pair_is_named(source, given, message):
    with pytest.raises(ValueError, match=f"edge_probability.*{message}"):
        load_graph(source, edge_probability=given)


def test_counts_are_summed_and_divided_by_the_targets_total(write):
    file = write("g.csv", "source,target,calls\na,c,2\nb,c,5\na,c,1\nc,c,9\nc,d,0\n")
    graph = load_graph(file, True, "calls", normalize=True)
    assert arcs_of(graph) == {("a", "c"): 3 / 8, ("b", "c"): 5 / 8, ("c", "d"): 0}
    settings = {"directed": False, "edge_probability": "calls", "normalize": True}
    assert arcs_of(IMMAEnv(file, **settings).instance.graph)["c", "a"] == 1
    assert agents.evaluate(file, "max-degree", beta=1, budget=1, **settings).rows[0]["spread"] == 3
    with pytest.raises(ValueError, match=r"line 2.*normalize=True"):
        load_graph(file, True, "calls")
    with pytest.raises(ValueError, match=r"normalize.*edge_probability, such as 'calls'"):
        load_graph(file, True, normalize=True)
    with pytest.raises(ValueError, match="line 2: expected a count"):
        load_graph(write("g.csv", "source,target,n\na,b,-1\n"), True, "n", normalize=True)
