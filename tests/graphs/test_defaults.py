"""With no argument, a source is read rightly or refused with the arguments that settle it."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from helpers import arcs_of, threshold_env
from test_readers import quietly, refusal

from agents.advice.command import main as advise
from imma_env import load_graph

ARCS = [("ann", "bo"), ("ann", "cy"), ("bo", "cy"), ("cy", "di"), ("di", "eve"), ("eve", "ann")]
ROWS = "".join(f"{u},{v}\n" for u, v in ARCS)
CHANCES = [0.05, 0.1, 0.2, 0.3, 0.4, 0.45]
FRAME = pd.DataFrame(ARCS, columns=["source", "target"])
NAMES = sorted({*FRAME.source})
NUMBERED = [(NAMES.index(u), NAMES.index(v)) for u, v in ARCS]


@pytest.mark.parametrize(("mutual", "is_read"), [(0, False), (1, False), (2, True), (10, True)])
def test_a_fifth_of_the_pairs_both_ways_shows_a_direction(write, mutual, is_read):
    arcs = [(x, x + 1) for x in range(10)] + [(x + 1, x) for x in range(mutual)]
    file = write("g.txt", "".join(f"{u} {v}\n" for u, v in arcs))
    if not is_read:
        assert "directed=False" in refusal(file)
    assert set(arcs_of(load_graph(file, None if is_read else True))) == set(arcs)
    assert set(arcs_of(quietly(arcs)[0])) == set(arcs)


def test_even_a_symmetric_survey_is_asked_about(write):
    file = write("s.csv", "name,friend1,friend2\nann,bo,cy\nbo,ann,cy\ncy,ann,bo\n")
    assert "reverse=True" in refusal(file)


def test_a_command_asks_in_two_lines_of_flags(write, capsys):
    with pytest.raises(SystemExit):
        advise(["--graph", str(write("g.csv", "friend1,friend2\n" + ROWS))])
    cause, advice = capsys.readouterr().err.splitlines()
    assert cause.endswith("g.csv does not say whether its ties run both ways.")
    assert advice.startswith("Pass --directed False if they do, or --directed True")


@pytest.mark.parametrize("name", ["p", "Probability", "prob", "influence_prob", "chance"])
def test_a_column_that_is_named_as_probabilities_is_used(write, name):
    frame = FRAME.assign(**{name: CHANCES, "calls": 7})
    network = nx.from_pandas_edgelist(frame, edge_attr=True, create_using=nx.DiGraph)
    for source in (write("g.csv", frame.to_csv(index=False)), frame, network):
        assert arcs_of(load_graph(source, True)) == dict(zip(ARCS, CHANCES, strict=True))


@pytest.mark.parametrize("fourth", ["", " 0.9"])
def test_the_third_column_below_counts_holds_probabilities(write, fourth):
    rows = "".join(f"{u} {v} {p}{fourth}\n" for (u, v), p in zip(NUMBERED, CHANCES, strict=True))
    graph = load_graph(write("g.txt", f"5 6\n{rows}"), True)
    assert arcs_of(graph) == dict(zip(NUMBERED, CHANCES, strict=True))


@pytest.mark.parametrize(
    "columns",
    [
        {"weight": CHANCES},
        {"prob1": CHANCES, "prob2": 0.5},
        {"probability (%)": CHANCES},
        {"probability": [*CHANCES[1:], 35]},
    ],
)
@pytest.mark.parametrize("check", [True, False])
def test_a_column_that_may_be_probabilities_is_asked_about(columns, check):
    frame = FRAME.assign(**columns)
    assert "edge_probability" in refusal(frame, True, check=check)
    assert load_graph(frame, True, "weighted-cascade").probabilities.min() == 0.5


@pytest.mark.parametrize("weights", [1, [1, 0.5, 0.5, 1, 1, 1], [3, 1, 4, 1, 5, 9]])
def test_ones_counts_and_the_default_need_no_word(weights):
    graph = load_graph(FRAME.assign(weight=weights), True)
    assert graph.fingerprint == load_graph(FRAME, True).fingerprint


@pytest.mark.parametrize(
    ("degree", "weight", "is_exact"),
    [
        (12, "0.083333", True),
        (12, "0.083", True),
        (60, "0.016667", True),
        (60, "0.0166", True),
        (12, "0.08", False),
        (12, "0.0831", False),
    ],
)
def test_rounded_weights_are_one_over_the_in_degree(write, degree, weight, is_exact):
    file = write("g.txt", "".join(f"{x + 1} 0 {weight}\n" for x in range(degree)))
    env = threshold_env(file, 0.5, directed=True, edge_probability="weight", beta=1)
    env.reset(seed=0)
    spread = sum(env.step(x + 1)[1] for x in range(degree // 2))
    assert spread == degree // 2 + is_exact
    assert set(env.instance.graph.probabilities) == {1 / degree if is_exact else float(weight)}
    assert set(load_graph(file, True, "weight", check=False).probabilities) == {float(weight)}


@pytest.mark.parametrize(
    "last",
    [
        "Total,,21",
        "Grand Total,6,21",
        ",,21",
        "ann Total,,3\nTotal,,21",
        "\nExported 3 May 2024,,",
        ",,\nSource: our own survey,,\nPage 1 of 1,,",
        "\nAll calls of the last week",
        "eve,N/A,1\ndi,none,1",
        "-,bo,1",
    ],
)
def test_what_is_no_person_is_left_out_and_named(write, last):
    content = FRAME.assign(calls=range(1, 7)).to_csv(index=False) + last
    graph = load_graph(write("g.csv", content), True)
    assert (list(graph.labels), sorted(arcs_of(graph))) == (NAMES, ARCS)
    assert "left out" in str(graph)


@pytest.mark.parametrize("last", ["Total 6", "\nMade with the school's own tool", "(6 rows)"])
def test_a_footer_below_numbers_and_spaces(write, last):
    content = "".join(f"{u} {v}\n" for u, v in NUMBERED) + last
    assert sorted(arcs_of(load_graph(write("g.txt", content), True))) == NUMBERED


@pytest.mark.parametrize(
    ("rows", "person"),
    [
        ("None,ann\ncy,None", "None"),
        ("Total,ann", "Total"),
        ("ann,Nan", "Nan"),
        ("gus,", "gus"),
        ("\ngus,hal", "hal"),
    ],
)
def test_people_who_look_like_none_stay(write, rows, person):
    assert person in load_graph(write("g.csv", f"from,to\n{ROWS}{rows}"), True).labels


def test_without_checks_all_stays_as_written(write):
    file = write("g.csv", f"from,to\n{ROWS}eve,N/A\nANN,bo\nTotal,")
    assert {"N/A", "ANN", "Total"} < set(load_graph(file, True, check=False).labels)


@pytest.mark.parametrize("name", ["Total", "All", "Degree"])
@pytest.mark.parametrize("form", ["file", "frame"])
def test_a_matrix_loses_its_margins(write, name, form):
    matrix = pd.crosstab(FRAME.source, FRAME.target, margins=True, margins_name=name)
    source = write("m.csv", matrix.to_csv()) if form == "file" else matrix
    assert sorted(arcs_of(load_graph(source))) == ARCS
    assert name in load_graph(source, check=False).labels


@pytest.mark.parametrize("part", [np.s_[:-1], np.s_[:, :-1]])
def test_a_matrix_with_one_margin(write, part):
    matrix = pd.crosstab(FRAME.source, FRAME.target, margins=True, margins_name="Total")
    assert sorted(arcs_of(load_graph(write("m.csv", matrix.iloc[part].to_csv())))) == ARCS


def test_a_hub_that_is_tied_to_all_is_no_margin(write):
    matrix = nx.to_pandas_adjacency(nx.windmill_graph(2, 3)).rename(index=str, columns=str)
    assert load_graph(write("m.csv", matrix.to_csv())).num_nodes == 5


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Referrer\tReferred\n" + ROWS.replace(",", "\t"), "header=True"),
        ("1 4 7\n1 2 5 6 9\n2 3\n2 4 8 10\n", "group of people"),
        ("ann bo cy\nann di\nbo eve ann fay\nann cy di\n", "group of people"),
        ("1 2 3\n1 2 4\n1 3 5\n2 4 6\n2 5 7\n3 6 7\n", "group of people"),
        ("member1,member2,member3\nann,bo,cy\nann,di,eve\nbo,cy,di\n", "group of people"),
        ("from,to,relation\nann,bo,likes\nbo,cy,avoids\n", "part='likes'"),
        ("from,to,village\n1,2,a\n2,3,a\n1,3,b\n2,1,b\n", "ids restart"),
        (f"from,to\n{ROWS}N/A,bo\ncy,N/A\n", "nobody=['N/A']"),
        (f"from,to\n{ROWS}\nVertraulich,\n", "may be a footer"),
    ],
)
def test_what_could_be_two_things_is_refused(write, content, cause):
    said = refusal(write("g.txt", content), directed=True)
    assert cause in said
    assert "format=" not in said


def test_a_sparse_file_with_one_triangle_is_asked_about(tmp_path):
    scipy.sparse.save_npz(tmp_path / "g.npz", scipy.sparse.csr_array(np.triu(np.ones((3, 3)), 1)))
    assert "directed=False" in refusal(tmp_path / "g.npz")
