import gzip
import multiprocessing
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import networkx as nx
import pooch
import pytest

from imma_env import load_graph
from imma_env.graphs import datasets
from imma_env.support import downloads

RIGHT = gzip.compress(b"0 1\n1 2\n")
FINGERPRINT = load_graph(nx.path_graph(3)).fingerprint


@pytest.fixture
def publisher(tmp_path, monkeypatch):
    """A server on this machine that stands in for Wiki's publisher."""
    state = SimpleNamespace(body=RIGHT, missing=0, status=200, stalls=False, requests=0)
    finished = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state.requests += 1
            if state.stalls:
                finished.wait(10)
                return
            self.send_response(state.status)
            self.send_header("Content-Length", str(len(state.body) + state.missing))
            self.end_headers()
            self.wfile.write(state.body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/g.txt.gz"
        state.download, state.cache = (
            datasets.Download("g.txt", url, False, FINGERPRINT),
            tmp_path / "c",
        )
        monkeypatch.setitem(datasets.DOWNLOADS, "wiki", state.download)
        monkeypatch.setattr(pooch, "os_cache", lambda _: state.cache)
        monkeypatch.setenv("IMMA_OFFLINE", "0")
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        monkeypatch.delenv("IMMA_DATA_DIR", raising=False)
        yield state
        finished.set()
        server.shutdown()


@pytest.mark.usefixtures("paper_data")
@pytest.mark.parametrize(
    ("name", "nodes", "arcs"),
    [
        ("netscience", 379, 1828),
        ("wiki", 889, 2914),
        ("hepph", 12_008, 236_978),
        ("epinions", 75_879, 508_837),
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
