import networkx as nx
import pytest
from helpers import arcs_of

from imma_env import IMMAEnv

GRAPH = nx.path_graph(["007", "NA", "Zoë"])
CLEAN = "label,beta,cost,max_trials\nZoë,0.35,1.5,2\n007,1,2,0\nNA,0,1,3\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-16"),
        CLEAN.replace("0.35", "35%"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " "),
        CLEAN.replace("label,beta,cost,max_trials", "My people\n\nPerson, BETA ,Cost,Max Trials"),
        CLEAN.replace("ë", "e\u0308").replace("\n", ",,\r"),
    ],
)
def test_forms_of_one_table(write, content):
    instance = IMMAEnv(GRAPH, nodes=write("n.csv", content)).instance
    assert instance.beta.tolist() == [1, 0, 0.35]
    assert instance.cost[:, 0].tolist() == [2, 1, 1.5]
    assert instance.max_trials.tolist() == [0, 3, 2]


def test_unlisted_nodes_keep_the_argument_or_are_warned_of(write):
    table = write("n.csv", "node,beta\n1,0.25\n")
    assert IMMAEnv(nx.path_graph(2), nodes=table, beta=1).instance.beta.tolist() == [1, 0.25]
    with pytest.warns(UserWarning, match="leaves out 1 nodes"):
        IMMAEnv(nx.path_graph(2), nodes=table)


@pytest.mark.parametrize(("name", "typed"), [("max_trials", "max_trails"), ("cost", "cost (USD)")])
@pytest.mark.parametrize("check", [True, False])
def test_a_column_that_may_hold_a_quantity_is_asked_about(write, name, typed, check):
    table = write("n.csv", CLEAN.replace(name, typed))
    with pytest.raises(ValueError, match=f"name it '{name}'.*{name}="):
        IMMAEnv(GRAPH, nodes=table, check=check)
    assert getattr(IMMAEnv(GRAPH, nodes=table, **{name: 4}).instance, name).min() == 4


def test_costs_for_some_nodes_need_one_for_the_others(write):
    table = write("n.csv", "node,cost\n1,250\n")
    with pytest.raises(ValueError, match="leaves out 1 nodes' cost"):
        IMMAEnv(nx.path_graph(2), nodes=table)
    assert IMMAEnv(nx.path_graph(2), nodes=table, cost=90).instance.cost[0, 0] == 90


@pytest.mark.parametrize("last", ["Total,,4.5,5\n", "\nExported 3 May 2024,,,\n"])
def test_totals_and_a_footer_are_no_people(write, last):
    instance = IMMAEnv(GRAPH, nodes=write("n.csv", CLEAN + last), keep_isolated=True).instance
    assert instance.beta.tolist() == [1, 0, 0.35]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("007", "7", "line 3: unknown label '7'"),
        ("NA", "007", "line 4: label '007' repeats line 3"),
        ("0.35", "35", r"line 2: expected a number in \[0, 1\]"),
        ("0.35", "", "line 2: .*found nothing"),
        ("1.5", '"1,500"', "line 2: .*thousands"),
        ("1.5,2\n007,1,2", '"1,5",2\n007,1,2.000', "line 3: .*thousands"),
        ("1.5", "15%", "line 2: expected a positive"),
        ("1,3", "1,1e12", "line 4: .*limit of 1,000"),
        ("beta,cost,max_trials", "a,b,c", "line 1: expected a header"),
        ("cost", "Beta", "line 1: two columns"),
    ],
)
def test_errors(write, old, new, message):
    with pytest.raises(ValueError, match=rf"n\.csv, {message}"):
        IMMAEnv(GRAPH, nodes=write("n.csv", CLEAN.replace(old, new)))


def test_people_with_no_tie_are_kept_on_request(write):
    table = write("people.csv", "id,cost\n5,1\n3,2\n1,3\n")
    with pytest.raises(ValueError, match=r"line 3: unknown label '3'.*keep_isolated=True"):
        IMMAEnv([(5, 1)], directed=True, nodes=table)
    instance = IMMAEnv([(5, 1)], directed=True, nodes=table, keep_isolated=True).instance
    assert (instance.graph.labels, arcs_of(instance.graph)) == ((1, 3, 5), {(5, 1): 1})
    assert instance.cost[:, 0].tolist() == [3, 2, 1]


@pytest.mark.parametrize("name", ["Bob", "bob.", "\uff42ob"])
def test_another_spelling_of_a_node_does_not_become_a_person(write, name):
    table = write("people.csv", f"name\nann\n{name}\n")
    with pytest.raises(ValueError, match=f"line 3: '{name}' is no node, but 'bob' is"):
        IMMAEnv([("ann", "bob")], directed=True, nodes=table, keep_isolated=True)
