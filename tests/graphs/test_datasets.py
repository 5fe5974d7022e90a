import gzip
import multiprocessing

import pooch
import pytest
from publishing import FINGERPRINT, RIGHT

from imma_env import load_graph
from imma_env.graphs import datasets
from imma_env.support import downloads


@pytest.mark.usefixtures("paper_data")
@pytest.mark.parametrize(
    ("name", "nodes", "arcs"),
    [
        ("netscience", 379, 1828),
        ("wiki", 889, 2914),
        ("hepph", 12_008, 236_978),
        ("epinions", 75_879, 508_837),
        ("jazz", 198, 5484),
        ("cora-ml", 2810, 15_962),
        ("power-grid", 4941, 13_188),
        ("facebook", 4039, 176_468),
        ("lastfm", 7624, 55_612),
        ("wiki-vote", 7115, 103_689),
        ("karate", 34, 156),
        ("lesmis", 77, 508),
    ],
)
def test_sizes(name, nodes, arcs):
    graph = load_graph(name)
    assert (graph.num_nodes, graph.num_arcs) == (nodes, arcs)


def test_a_data_set_is_downloaded_once(publisher):
    assert load_graph("wiki").fingerprint == load_graph("wiki").fingerprint == FINGERPRINT
    assert publisher.requests == 1


def test_the_data_folder_comes_first_and_is_checked_too(publisher, write, monkeypatch):
    monkeypatch.setenv("IMMA_DATA_DIR", str(write("g.txt", "2 1\n1 0\n").parent))
    assert (load_graph("wiki").fingerprint, publisher.requests) == (FINGERPRINT, 0)
    write("g.txt", "0 1\n")
    with pytest.raises(ValueError, match="is not the 'wiki' data set"):
        load_graph("wiki")


def test_a_data_sets_file_is_found_in_any_letter_case(shared, write, monkeypatch):
    copy = write("CA-NetScience.MTX", shared("data/paper/ca-netscience.mtx").read_bytes())
    monkeypatch.setenv("IMMA_DATA_DIR", str(copy.parent))
    assert load_graph("netscience").num_nodes == 379


def test_offline_forbids_downloading(publisher, monkeypatch):
    monkeypatch.setenv("IMMA_OFFLINE", "1")
    with pytest.raises(FileNotFoundError, match=rf"IMMA_OFFLINE.*g\.txt\) in {publisher.cache}"):
        load_graph("wiki")
    assert publisher.requests == 0


@pytest.mark.parametrize(
    "fault",
    [
        {"body": RIGHT[:15], "missing": len(RIGHT) - 15},
        {"body": RIGHT[:15]},
        {"body": gzip.compress(b"0 1\n0 2\n")},
        {"body": b"<html>Please sign in</html>"},
        {"status": 404},
        {"stalls": True},
    ],
    ids=["cut off", "truncated", "another graph", "a page", "not found", "silent"],
)
def test_a_failed_download_leaves_nothing_and_says_what_to_put_where(publisher, monkeypatch, fault):
    sound = dict(vars(publisher))
    vars(publisher).update(fault)
    with monkeypatch.context() as patch:
        patch.setattr(downloads, "TIMEOUT_SECONDS", 0.3)
        with pytest.raises(OSError, match=rf"not be downloaded.*g\.txt\) in {publisher.cache}"):
            load_graph("wiki")
    assert [path for path in publisher.cache.iterdir() if path.suffix != ".lock"] == []
    vars(publisher).update(sound)
    assert load_graph("wiki").fingerprint == FINGERPRINT


def load_at_once(download, cache, barrier):
    datasets.DOWNLOADS["wiki"], pooch.os_cache = download, lambda _: cache
    barrier.wait(60)
    assert load_graph("wiki").fingerprint == FINGERPRINT


def test_workers_that_start_together_download_once(publisher):
    context = multiprocessing.get_context("spawn")
    arguments = (publisher.download, publisher.cache, context.Barrier(3))
    workers = [context.Process(target=load_at_once, args=arguments) for _ in range(3)]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join(90)
    assert ([worker.exitcode for worker in workers], publisher.requests) == ([0, 0, 0], 1)


@pytest.mark.usefixtures("paper_data")
def test_a_users_file_goes_before_a_newer_data_set_of_its_name(write, monkeypatch):
    monkeypatch.chdir(write("jazz", "0 1\n1 0\n").parent)
    assert [load_graph(name).num_nodes for name in ("jazz", "imma:jazz")] == [2, 198]
