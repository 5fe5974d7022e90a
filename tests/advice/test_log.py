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


@pytest.mark.filterwarnings("ignore:.* is empty")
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
        (LOG.replace("yes", "hmm"), "line 3: unknown answer 'hmm'; write yes, no"),
        (LOG.replace(",yes", ""), "line 3: unknown answer ''"),
        ("di,perhaps\n007,yes\n", "line 1: unknown answer 'perhaps'"),
        ("dy,no\n007,yes\n", "line 1: unknown label 'dy'"),
        ("dii,perhaps\n007,yes\n", "line 1: unknown label 'dii'"),
        ("di\n007\n", "line 1: expected a name and an answer"),
        ("from,of,answer\ndi,007,yes\n", "'from' and 'of' could both hold the names"),
        ("from,of,answer\ndi,0O7,yes\n", "'from' and 'of' could both hold the names"),
        ("name,verdict,owns a goat\ndi,yse,Y\n", "could both hold the answers"),
        ("name,update,insured\ndi,yse,Y\n", "could both hold the answers"),
        ("name,reply,status\ndi,yes,open\n", "could both hold the answers"),
        ("name,answer,status\ndi,no,accepted\n", "'status' may hold later answers"),
        ("name,answer,2nd reminder\ndi,no,yes\n", "--answer-column 'answer' '2nd reminder'"),
        ("name,deceased\ndi,yes\n", "'deceased' says who must not be asked"),
        ("name,Do-Not-Contact\ndi,yes\n", "says who must not be asked"),
        ("name,at home\ndi,yes\n", "found no answers"),
        ("name,answer,deceased\ndi,no,his wife\n", "line 2: expected yes or no under 'deceased'"),
        ("form no,name,answer\n7,di,no\n7,di,no\n", "line 3: this repeats .*line 2"),
        ("date,name,answer\n3/4,di,no\n5/6,007,no\n4/3,di,pending\n", "do not settle what 'di'"),
        ("wave,name,answer\n1,di,no\n2,007,no\n1,di,pending\n", "do not settle what 'di'"),
        ("name,answer\ndi,ya\n007,tak\n", "'tak' may be yes or no"),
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


@pytest.mark.parametrize("folder", ["logs", "logs-2"])
def test_the_collected_logs_are_read_rightly_or_refused(read, shared, folder):
    for name, case in json.loads(shared(f"data/{folder}/expected.json").read_text("utf-8")).items():
        content = shared(f"data/{folder}/{name}").read_bytes()
        try:
            *people, trials = read(content, case["labels"])
        except ValueError:
            assert case["must"] != "read", name
            continue
        assert people == [case["accepted"], case["reached"], case["pending"]], name
        assert {str(label): count for label, count in trials.items()} == case["trials"], name


@pytest.mark.parametrize(
    ("heading", "earlier", "later"),
    [
        ("date", "2026-05-03", "2026-05-10"),
        ("Datum", "28.04.2026", "03.05.2026"),
        ("when", "4/28/26", "5/3/26"),
        ("date", "3 May", "10 May"),
        ("date", "28 Dec", "4 Jan 2027"),
        ("time", "2026-05-03 9:15", "2026-05-03 10:05"),
        ("wave", "2", "10"),
        ("round", "round 9", "round 10"),
    ],
)
def test_dates_and_waves_order_the_rows_of_one_file_or_several(
    read, write, heading, earlier, later
):
    header, first, second = (
        f"{heading},name,answer\n",
        f"{earlier},di,pending\n",
        f"{later},di,no\n",
    )
    expected = ([], [], [], {"di": 1})
    assert read(header + first + second) == read(header + second + first) == expected
    files = [write("b.csv", header + second), write("a.csv", header + first)]
    log = agents.read_log(files, IMMAEnv([("di", "ed")], directed=False).instance)
    assert (log.pending, log.trials) == expected[2:]


def test_rows_in_order_stay_so_across_a_new_year_and_beside_dates_of_birth(read):
    expected = ([], [], [], {"di": 1})
    assert read("date,name,answer\n28 Dec,di,pending\n4 Jan,di,no\n") == expected
    assert read("name,answer,next call\ndi,pending,9 May\ndi,no,4 May\n") == expected


def test_other_languages_and_the_users_own_words(read):
    content = "Nombre;Respuesta\nAl;Sí\nBea;NEIN\nCal;später\n"
    with pytest.raises(ValueError, match=r"line 4: unknown answer 'später'.*--word"):
        read(content, PEOPLE)
    expected = (["Al"], [], ["Cal"], {"Al": 1, "Bea": 1, "Cal": 1})
    assert read(content, PEOPLE, words={"Später": "pending"}) == expected
    with pytest.raises(ValueError, match="word 'später': unknown meaning 'pendng'"):
        read(content, PEOPLE, words={"später": "pendng"})


def test_an_unknown_heading_says_what_a_yes_is_taken_to_mean(read):
    with pytest.warns(UserWarning, match="a yes under 'verdict' is taken to mean .* agreed"):
        assert read("name,verdict\ndi,yes\n")[0] == ["di"]
    assert read("name,verdict\ndi,yes\n", answer="verdict")[0] == ["di"]


@pytest.mark.parametrize(
    "content",
    [
        "name,answer\nAl,no\nBea,no\nAl,Do not contact\nBea,deceased\n",
        "name,answer,opted out,died\nAl,no,yes,\nBea,no,no,3 May\nCal,,,\n",
        "name,try 1,try 2\nAl,no,opted-out\nBea,no,moved away\n",
        "name,answer,note\nAl,no,do not contact again\nBea,no,Died in April\n",
    ],
)
@pytest.mark.filterwarnings("ignore:.*'note' says.*is taken to be")
def test_the_excluded_and_the_gone_cost_nothing_and_keep_their_answers(write, content):
    log = agents.read_log(
        write("log.csv", content), IMMAEnv(list(pairwise(PEOPLE)), directed=False).instance
    )
    assert (log.excluded, log.gone, log.trials) == (["Al"], ["Bea"], {"Al": 1, "Bea": 1})


def test_a_note_that_may_be_of_someone_else_excludes_them_and_says_so(write):
    path = write("log.csv", "name,answer,note\nAl,no,her father died\nBea,no,gone to market\n")
    with pytest.warns(UserWarning, match="line 2: .*'Al' is taken to be excluded") as said:
        log = agents.read_log(path, IMMAEnv(list(pairwise(PEOPLE)), directed=False).instance)
    assert (log.gone, log.excluded, len(said)) == ([], ["Al"], 1)
