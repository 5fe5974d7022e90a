"""Surveys, codes for nobody and tables of people, as they are really kept."""

import io
import json
import zipfile
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import arcs_of
from hypothesis import given
from hypothesis import strategies as st
from test_layouts import READABLE
from test_readers import quietly, refusal

from agents.cli.flags import EnvFlags, parse_flags
from agents.cli.terminal import command_line
from imma_env import IMMAEnv, load_graph
from imma_env.graphs.readers.formats import NAMES
from imma_env.support.hints import hint

NAMED = {1: [2, 3, 4], 2: [3], 3: [1, 2], 4: [], 5: [3, 6], 6: [5], 7: [1, 5, 6], 8: [7]}
ARCS = {(u, v) for u, others in NAMED.items() for v in others}


def survey(fill="", header="id,net1,net2,net3", before=lambda u: [u]):
    rows = [[*before(u), *others, *[fill] * (3 - len(others))] for u, others in NAMED.items()]
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def read(source, **options):
    graph, said = quietly(source, directed=True, **options)
    return (list(graph.labels), set(arcs_of(graph))), said


@pytest.mark.parametrize("format", [None, "adjacency"])
@pytest.mark.parametrize("fill", ["", "NA", "-", 0, -9, 999, "none", ".", 4242, "0.0"])
def test_a_code_for_nobody_is_left_out_and_an_argument_confirms_it(write, fill, format):
    file = write("s.csv", survey(fill))
    graph = (list(NAMED), ARCS)
    if fill in ("", "NA", "-", "none", "."):
        assert read(file, format=format) == (graph, [])
    else:
        assert f"nobody=['{fill}']" in refusal(file, directed=True, format=format)
    assert read(file, format=format, nobody=[fill]) == (graph, [])
    assert read(file, check=False) == read(file, nobody=[])
    assert len(read(file, nobody=[])[0][0]) == len(NAMED) + (fill != "")


@pytest.mark.parametrize("format", [None, "adjacency"])
@pytest.mark.parametrize(
    ("header", "before"),
    [
        ("id,age,net11,net12,net13", lambda u: [u, 7 + u % 2]),
        ("q1,q2,pupil,Q5_1,Q5_2,Q5_3", lambda u: [1 + u % 2, 1 + u % 2, u]),
        ("id,siblings,friend 1,friend 2,friend 3", lambda u: [f"{u}.0", u % 3]),
    ],
)
def test_numbered_headings_are_slots_and_other_answers_are_no_people(write, header, before, format):
    file = write("s.csv", survey("", header, before))
    assert read(file, format=format) == read(pd.read_csv(file)) == ((list(NAMED), ARCS), [])


def test_the_persons_column_may_follow_the_slots_but_an_edges_id_is_no_person(write):
    table = pd.read_csv(write("s.csv", survey()))
    assert read(table.iloc[:, ::-1]) == ((list(NAMED), ARCS), [])
    edges = pd.DataFrame(ARCS, columns=["friend1", "friend2"]).assign(id=range(1, len(ARCS) + 1))
    assert read(edges)[0][1] == ARCS


def test_the_user_may_name_the_person_the_slots_and_the_codes(write):
    file = write("s.csv", survey(7777, "who,best,next,last"))
    slots = ("who", ["best", "next", "last"])
    assert read(file, columns=slots, nobody=7777) == ((list(NAMED), ARCS), [])
    assert len(read(file, columns=("who", ["last"]), nobody=[7777])[0][1]) == 2
    with command_line("", EnvFlags):
        flags = f"{hint(columns=slots)} {hint(nobody=['7777', '-1'])}"
    arguments = parse_flags(EnvFlags, flags.split()).env_arguments()
    assert set(arcs_of(IMMAEnv(file, directed=True, **arguments).instance.graph)) == ARCS
    with pytest.raises(ValueError, match="unknown column 'nxt'"):
        read(file, columns=("who", ["best", "nxt"]))


@pytest.mark.parametrize("name", ["0", "NA"])
def test_a_real_node_that_looks_like_a_code_stays(write, name):
    (labels, arcs), said = read(
        write(
            "s.csv",
            survey()
            .replace("3,", f"{name},")
            .replace("3\n", f"{name}\n")
            .replace(f"net{name}", "net3"),
        )
    )
    assert (name in map(str, labels), len(arcs), said) == (True, len(ARCS), [])
    edges = "".join(f"{u},{v}\n" for u, v in ARCS).replace("3", name)
    assert read(write("e.csv", "from,to\n" + edges)) == ((labels, arcs), [])


@pytest.mark.parametrize("code", [-1, "NA", "none", 0, 999])
def test_a_code_is_no_silent_hub_of_an_edge_list(write, code):
    edges = [*ARCS, (4, code), (9, code), (10, code)]
    file = write("e.csv", "from,to\n" + "".join(f"{u},{v}\n" for u, v in edges))
    if isinstance(code, int):
        assert f"nobody=['{code}']" in refusal(file, directed=True)
    else:
        assert read(file) == read(file, nobody=[code])
    assert read(file, nobody=[code]) == ((list(range(1, 11)), ARCS), [])


@pytest.mark.parametrize("graph", [nx.star_graph(9), nx.barabasi_albert_graph(100, 2, 0)])
def test_a_hub_numbered_0_gets_no_warning(write, graph):
    padded = [(f"{u:03}", f"{v:03}") for u, v in graph.edges]
    for edges in (graph.edges, [edge[::-1] for edge in graph.edges], padded):
        assert read(write("e.txt", "".join(f"{u} {v}\n" for u, v in edges)))[1] == []


def test_ids_that_restart_in_each_village_are_refused(write):
    first, second = (survey("", "village,id,net1,net2,net3", lambda u, x=x: [x, u]) for x in "AB")
    with pytest.raises(ValueError, match=r"ids restart in each 'village'.*a file of its own"):
        read(write("s.csv", first + second.partition("\n")[2]))


def test_a_second_question_is_not_dropped_in_silence(write):
    lines = survey().splitlines()
    both = [f"{line},{line.partition(',')[2].replace('net', 'advice')}" for line in lines]
    assert "2 questions name people" in refusal(write("s.csv", "\n".join(both)))


def outcome(file, **options):
    try:
        graph, said = quietly(file, **options)
    except ValueError:
        return None
    return graph.labels, arcs_of(graph), said


def assert_one_way_through(file, options):
    """The format that was detected is one that, when given, gives the same graph and warnings."""
    if detected := outcome(file, **options):
        assert any(outcome(file, format=name, **options) == detected for name in NAMES), file.name


def test_every_sample_reads_alike_whether_its_format_is_detected_or_given(write, shared):
    for name, content, _ in READABLE:
        assert_one_way_through(write(name, content), {"directed": True})
    for folder in ("small", "small-2", "small-3", "small-4"):
        for name, case in json.loads(shared(f"data/{folder}/expected.json").read_bytes()).items():
            options = {
                key: value for key, value in case.get("kwargs", {}).items() if key != "format"
            }
            assert_one_way_through(shared(f"data/{folder}/{name}"), options)


@given(
    st.lists(
        st.lists(st.sampled_from(["", "NA", "0", "none", *"12345", "2.0"]), min_size=3, max_size=3),
        min_size=5,
        max_size=5,
    )
)
def test_any_survey_reads_alike_whether_its_format_is_detected_or_given(tmp_path_factory, slots):
    file = tmp_path_factory.mktemp("survey") / "s.csv"
    rows = [f"{number},{','.join(row)}\n" for number, row in enumerate(slots, start=1)]
    file.write_text("id,friend1,friend2,friend3\n" + "".join(rows))
    assert outcome(file, directed=True) in (None, outcome(file, directed=True, format="adjacency"))


@pytest.mark.parametrize(
    "content",
    [
        "https://example.org/club\n1 2\n2 3\n3 1\n",
        "All my friends, 2019\n1 2\n2 3\n3 1\n",
        "The club,\nby me,\n\n1,2\n2,3\n3,1\n",
        "from\tto\n   1   2\n   2   3\n   3   1\n",
        ",1,2,3,sex,town\n1,0,1,0,0,north\n2,0,0,1,1,south\n3,1,0,0,1,north\n",
        "1.0,2.0\n2,3\n3.0,1\n",
    ],
)
def test_ordinary_files_need_no_argument(write, content):
    assert read(write("g.txt", content)) == (([1, 2, 3], {(1, 2), (2, 3), (3, 1)}), [])


def test_someone_who_did_not_answer_has_no_arcs_in_a_matrix(write):
    matrix = pd.DataFrame([[0, 1, 1], [np.nan] * 3, [1, 0, 0]], [*"abc"], [*"abc"])
    expected = (([*"abc"], {("a", "b"), ("a", "c"), ("c", "a")}), [])
    assert read(write("m.csv", matrix.to_csv(na_rep="NA"))) == read(matrix) == expected


def test_a_strict_workbook_is_read_and_a_stata_file_is_called_by_its_name(write, tmp_path):
    frame, strict = pd.DataFrame({"from": ["a"], "to": ["b"]}), io.BytesIO()
    frame.to_excel(usual := io.BytesIO(), index=False)
    with zipfile.ZipFile(usual) as book, zipfile.ZipFile(strict, "w") as copy:
        for name in book.namelist():
            part = book.read(name)
            for kind in (b"spreadsheetml", b"officeDocument"):
                part = part.replace(
                    b"schemas.openxmlformats.org/%s/2006" % kind, b"purl.oclc.org/ooxml/" + kind
                )
            copy.writestr(name, part)
    assert read(write("g.xlsx", strict.getvalue()))[0][1] == {("a", "b")}
    for version in (114, 118):
        frame.to_stata(tmp_path / "g.dta", version=version)
        for arguments in ({"graph": tmp_path / "g.dta"}, {"nodes": tmp_path / "g.dta"}):
            with pytest.raises(ValueError, match="this is a Stata file"):
                IMMAEnv(**arguments)


def betas(write, table, labels=(1, 2, 3, 4), **options):
    graph = load_graph(list(pairwise(labels)), directed=False)
    return IMMAEnv(graph, nodes=write("people.csv", table), **options).instance.beta.tolist()


def test_the_column_that_holds_the_graphs_labels_is_taken_whatever_its_heading(write):
    table = "name,kids,case_id,beta\nd,1,4,.4\nc,1,3,.3\nb,2,2,.2\na,2,1,.1\n"
    assert betas(write, table) == [0.1, 0.2, 0.3, 0.4]
    assert betas(write, table + "e,1,9,.9\n", keep_isolated=True)[-1] == 0.9
    for last in ("1", "11"):  # a typing mistake does not hand the role to the other column
        with pytest.raises(ValueError, match="'row' and 'UID' both hold"):
            betas(write, f"row,UID,beta\n1,4,1\n2,3,1\n3,2,1\n4,{last},1\n")


@pytest.mark.parametrize("keep_isolated", [False, True])
def test_a_table_that_counts_from_1_beside_a_graph_that_counts_from_0(write, keep_isolated):
    table = "id,beta\n1,.1\n2,.2\n3,.3\n4,.4\n"
    with pytest.raises(ValueError, match="count from 1 and the graph's nodes from 0"):
        betas(write, table, range(4), keep_isolated=keep_isolated)


@pytest.mark.parametrize("format", [None, "adjacency"])
def test_a_last_row_of_totals_is_left_out_unless_someone_names_it(write, format):
    for totals in ("Total,7,4,2\n", "All named,7,4,2\n"):
        assert read(write("s.csv", survey() + totals), format=format) == ((list(NAMED), ARCS), [])
    (labels, _), _ = read(write("s.csv", survey() + "9,Total,,\nTotal,7,4,2\n"), format=format)
    assert "Total" in labels
