import io
import json
from itertools import pairwise

import pandas as pd
import pytest

import agents
from imma_env import IMMAEnv

LABELS = ["Zoë", "007", "=cy", "di"]
LOG = "name,answer\nZoë,no\n007,yes\nZoë,no\n=cy,reached\n"
DATED = "date,Name,Answer,note\n1.2.,Zoë,no,busy\n1.2.,007,Yes\n\n"
DATED += "3.2., Zoë ,NO,\n3.2.,=cy,Reached,yes\n"


def workbook(text):
    frame = pd.read_csv(io.StringIO(text), dtype=str)
    frame.to_excel(buffer := io.BytesIO(), index=False, startrow=2, startcol=1)
    return buffer.getvalue()


FORMS = {
    "clean": LOG,
    "no header": LOG.partition("\n")[2],
    "no header, under a title": "Spring campaign\n" + LOG.partition("\n")[2],
    "other headings": LOG.replace("name,answer", "contact,said"),
    "other order": "answer;who\nno;Zoë\ny;007\nn;Zoë\nreached;'=cy\n",
    "further columns": DATED,
    "title and tabs": "Spring campaign\n\n" + DATED.replace(",", "\t"),
    "utf-16": DATED.encode("utf-16"),
    "excel": workbook(DATED.replace("=cy", "'=cy")),
}


@pytest.fixture
def read(write):
    def read(content, labels=LABELS, **options):
        instance = IMMAEnv(list(pairwise(labels)), directed=False).instance
        log = agents.read_log(write("log.csv", content), instance, **options)
        return log.accepted, log.reached, log.pending, log.trials

    return read


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_log(read, form):
    assert read(FORMS[form]) == (["007"], ["=cy"], [], {"Zoë": 2, "007": 1})


@pytest.mark.parametrize("content", ["", "name,answer\n"])
def test_an_empty_log_is_a_campaign_at_its_start(read, content):
    assert read(content) == ([], [], [], {})


PEOPLE = ["Al", "Bea", "Cal", "Dee"]
# Al said yes at the second trial, Bea said no, and Cal has not answered.
ONE_STORY = [
    "name,answer\nAl,no\nBea,pending\nAl,yes\nBea,no\nCal,pending\n",
    "al,Declined\nBEA,refused\n Al ,accepted\ncal,waiting\n",
    "2026-05-03,Al,no\n2026-05-03,Bea,no\n2026-05-04,Al,yes\n2026-05-04,Cal,pending\n",
    "Name,Try 1,Try 2\nAl,no,yes\nBea,no,\nCal,pending,\nDee,,\n",
    "person,second call,first call\nAl,yes,no\nBea,,no\nCal,,pending\n",
    "name,call 1,answer 1,call 2,answer 2\nAl,1.5.26,no,2.5.26,yes\nBea,1.5.26,no\nCal,,pending\n",
    "name,answer,answer 2\nAl,0,1\nBea,0.0,\nCal,pending,\n",
    "name,no. of attempts,result\nAl,2,yes\nBea,1,no\nCal,1,\nDee,0,\n",
    "name,asked,accepted\nAl,yes,no\nAl,yes,yes\nBea,yes,no\nCal,yes,\nDee,no,no\n",
    "id,name,owns a goat,reply\n1,Al,Y,no\n2,Al,Y,yes\n3,Bea,Y,no\n4,Cal,N,pending\n",
    "caller,villager,attempt,status\nDee,Al,1,no\nDee,Al,2,yes\nDee,Bea,1,no\nDee,Cal,1,asked\n",
]


@pytest.mark.parametrize("content", ONE_STORY)
def test_layouts_of_one_story(read, content):
    assert read(content, PEOPLE) == (["Al"], [], ["Cal"], {"Al": 2, "Bea": 1, "Cal": 1})


def test_a_column_may_say_who_has_heard(read):
    content = "name,answer,heard\nAl,yes,yes\nBea,,yes\nCal,no,no\n"
    assert read(content, PEOPLE) == (["Al"], ["Bea"], [], {"Al": 1, "Cal": 1})


def test_the_user_may_name_the_columns(read):
    content = "a,b,c,d\nDee,Al,no,1\nDee,Bea,no,0\n"
    with pytest.raises(ValueError, match=r"could both hold the names.*--name-column"):
        read(content, PEOPLE, answer="d")
    expected = (["Al"], [], [], {"Al": 1, "Bea": 1})
    assert read(content, PEOPLE, name="b", answer="D") == expected
    assert read(content.partition("\n")[2], PEOPLE, name=1, answer=3) == expected
    assert read(content, PEOPLE, name="b", answer=["c", "d"])[3] == {"Al": 2, "Bea": 2}
    with pytest.raises(ValueError, match="unknown name column 'e'"):
        read(content, PEOPLE, name="e")


def test_a_data_frame_is_a_log_too():
    frame = pd.DataFrame({"household": [2.0, 1.0], "joined": [True, False]})
    log = agents.read_log(frame, IMMAEnv([(1, 2)], directed=False).instance)
    assert (log.accepted, log.trials) == ([2], {2: 1, 1: 1})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LOG.replace("007", "07"), "line 3: unknown label '07'; did you mean '007'"),
        (LOG.replace("007", "ed"), "outside the graph, take the row out and lower the budget"),
        (LOG.replace("yes", "maybe"), "line 3: unknown answer 'maybe'; write yes, no"),
        (LOG.replace(",yes", ""), "line 3: unknown answer ''"),
        ("di,perhaps\n007,yes\n", "line 1: unknown answer 'perhaps'"),
        ("dy,no\n007,yes\n", "line 1: unknown label 'dy'"),
        ("dii,perhaps\n007,yes\n", "line 1: unknown label 'dii'"),
        ("di\n007\n", "line 1: expected a name and an answer"),
        ("from,of,answer\ndi,007,yes\n", "'from' and 'of' could both hold the names"),
        ("from,of,answer\ndi,0O7,yes\n", "'from' and 'of' could both hold the names"),
        ("name,verdict,owns a goat\ndi,yse,Y\n", "could both hold the answers"),
        ("name,update,insured\ndi,yse,Y\n", "could both hold the answers"),
        ("name,answer,status\ndi,yes,open\n", "could both hold the answers"),
        ("di,no,yes\n", "could both hold the answers"),
        ("di,yse,Y\n", "could both hold the names"),
        ("name,size\ndi,1\n", "found no answers"),
        ("name,answer,name.1,answer.1\ndi,yes,007,no\n", "blocks side by side"),
        ("name,accepted,refused\ndi,0,3\n", "'refused' seems to hold events"),
        ("name,try 1,try 2\ndi,yes,no\n", "line 2: an attempt follows a yes"),
        ("name,trials,answer\ndi,1,no\ndi,2,no\n", "line 3: 'di' has several rows"),
        ("name,trials,answer\ndi,0,yes\n", "line 2: 'trials' says 0"),
        ("name,trials,answer\ndi,two,yes\n", "line 2: expected a number of trials"),
        ("name,attempt,answer\ndi,3,yes\n", "line 2: 'attempt' says 3"),
        ("name,asked before,answer\ndi,1,yes\n", "line 2: 'asked before' says 1"),
        ("di,pending\ndi,pending\n", "line 2: 'di' is pending here and pending already"),
        ("di,yes\ndi,pending\n", "line 2: .* keep the rows in the order of events"),
    ],
)
def test_a_log_that_could_be_misread_is_refused(read, content, message):
    with pytest.raises(ValueError, match=rf"log\.csv.*{message}"):
        read(content)


@pytest.mark.parametrize(
    "content",
    [
        "1,70,no\n",
        "1,7o,no\n",
        "a,b,answer\n1,70,no\n",
        "id,home,answer\n1,7,no\n2,8,no\n",
        "7,1\n",
    ],
)
def test_numbers_that_are_labels_too_never_take_over(read, content):
    with pytest.raises(ValueError, match="head the right one"):
        read(content, range(1, 10))


def test_letter_case_is_forgiven_only_where_one_person_is_meant(read):
    assert read("jo,yes\n", ["Jo", "jo"])[0] == ["jo"]
    with pytest.raises(ValueError, match="'JO' could be 'Jo' or 'jo'"):
        read("JO,yes\n", ["Jo", "jo"])


def test_a_no_after_a_yes_is_not_passed_over(read):
    with pytest.warns(UserWarning, match="line 2: 'di' is asked though"):
        assert read("di,yes\ndi,no\n") == (["di"], [], [], {"di": 2})


def test_the_collected_logs_are_read_rightly_or_refused(read, shared):
    for name, case in json.loads(shared("data/logs/expected.json").read_text("utf-8")).items():
        content = shared(f"data/logs/{name}").read_bytes()
        try:
            *people, trials = read(content, case["labels"])
        except ValueError:
            assert case["must"] != "read", name
            continue
        assert people == [case["accepted"], case["reached"], case["pending"]], name
        assert {str(label): count for label, count in trials.items()} == case["trials"], name
