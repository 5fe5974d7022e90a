"""Everyday files that could pass for something else."""

import networkx as nx
import numpy as np
import pytest
from helpers import arcs_of, threshold_env
from test_readers import quietly, refusal

import agents
from agents.advice.command import main as advise
from imma_env import IMMAEnv, load_graph

EDGES = [(u + 1, v + 1) for u, v in sorted(nx.gnm_random_graph(6, 9, seed=2).edges)]
ROWS = "".join(f"{u} {v}\n" for u, v in EDGES)
SURVEY = "id,friend1,friend2\n1,2,3\n2,1,4\n3,1,\n4,2,5\n5,4,\n"


@pytest.mark.parametrize("scores", ["Rating 1,Rating 2", "Q1,Q2", "test_a,test_b,test_c"])
def test_numbered_scores_after_two_ends_are_no_slots(write, scores):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        size = int(rng.integers(6, 16))
        edges = [(u + 1, int(u + rng.integers(1, size)) % size + 1) for u in range(size)]
        values = rng.integers(1, 6, (size, scores.count(",") + 1))
        rows = [",".join(map(str, [*edge, *row])) for edge, row in zip(edges, values, strict=True)]
        file = write("g.csv", "\n".join([f"Pupil,Helper,{scores}", *rows]))
        assert set(arcs_of(quietly(file, directed=True)[0])) == set(edges), seed


def test_a_count_before_a_surveys_slots_is_no_end(write):
    file = write("g.csv", "id,siblings,n1,n2\n1,1,2,3\n2,0,4,5\n3,2,1,6\n4,1,5,2\n5,0,6,3\n6,2,1,4")
    assert load_graph(file, directed=True).num_arcs == 12


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("6 9\n" + "".join(f"{x} 0.{x}\n" for x in range(1, 7)) + ROWS, "one node each"),
        ("6 9\n" + "".join(f"{x} 2\n" for x in range(1, 7)) + ROWS, "one node each"),
        ("6\n" + "".join(f"{x} 2\n" for x in range(1, 7)) + ROWS, "one node each"),
        ("userId,movieId,rating\n1,2,5\n1,3,4\n2,1,4\n3,2,1\n", "two kinds of node"),
        ("course,student\n1,2\n1,3\n2,1\n3,2\n", "two kinds of node"),
        ("source,target\nAnn,Bob\nBOB,Cy\n", "letter case"),
        (SURVEY + "Mittel,2.0,4.0\n", "may be a total"),
        (SURVEY + "99,10,12\n", "may be a total"),
        (ROWS + "Node thresholds\n1 2\n2 1\n", "titles"),
    ],
    ids=range(9),
)
def test_a_likely_misreading_is_named(write, content, cause):
    assert cause in refusal(write("g.txt", content), directed=True)
    assert load_graph(write("g.txt", content), True, 0.5, check=False).num_arcs


@pytest.mark.parametrize(
    "content",
    ["6 9\n" + ROWS, "user_id,friend_id\n1,2\n2,3\n3,1\n", "user,item\n1,7\n2,7\n2,8\n", SURVEY],
)
def test_their_plain_neighbours_get_no_warning(write, content):
    assert quietly(write("g.txt", content), directed=True)[1] == []


def test_no_reading_is_advised_under_which_titles_become_nodes(write):
    file = write("g.txt", "Nodes: 4\nMatrix:\n0 1 1 0\n0 0 1 0\n1 0 0 1\n1 0 0 0\nNeeds:\n1 2 2 1")
    with pytest.raises(ValueError, match="no reading gives a plausible graph"):
        load_graph(file)
    assert refusal(file, directed=True, format="adjacency", header=True)


@pytest.mark.parametrize(
    "table",
    [
        "# id,beta\n1,.1\n2,.2",
        "# people, all\n# id beta\n1 .1\n2 .2",
        "#\tid\tbeta\n7\t1\t.1\n8\t2\t.2",
    ],
)
def test_a_header_of_people_may_be_a_comment(write, table):
    env = IMMAEnv([(1, 2), (2, 1)], nodes=write("people.txt", table))
    assert env.instance.beta.tolist() == [0.1, 0.2]


@pytest.mark.filterwarnings("ignore:.*except in the wave")
def test_advice_carries_a_table_of_names_and_phones(write, tmp_path):
    graph = write("g.csv", "source,target\nann,bo\nbo,ann\n")
    people = write("people.csv", "name,phone\nann,017\nbo,018\n")
    out = tmp_path / "wave.csv"
    advise(f"--graph {graph} --nodes {people} --wave 2 --out {out}".split())
    assert "017" in out.read_text("utf-8")


@pytest.mark.parametrize("more", [("", ""), (",timestamp", ",1700000000"), (",how", ",phone")])
def test_normalize_counts_repeated_rows(write, more):
    rows = "".join(f"{row}{more[1]}\n" for row in ("a,c", "a,c", "b,c", "a,c"))
    graph = load_graph(write("g.csv", f"source,target{more[0]}\n{rows}"), True, normalize=True)
    assert arcs_of(graph) == {("a", "c"): 0.75, ("b", "c"): 0.25}


def test_a_count_as_a_threshold_is_told_how_to_become_a_share():
    with pytest.raises(ValueError, match="divide a count of them by its in-degree"):
        threshold_env("karate", 2)


def test_an_empty_log_gives_a_warning_and_a_header_alone_does_not(write):
    instance = IMMAEnv("karate").instance
    with pytest.warns(UserWarning, match="is empty"):
        agents.read_log(write("log.csv", ""), instance)
    agents.read_log(write("log.csv", "name,answer\n"), instance)
