"""A stand-in for the publishers of data sets and weights."""

import gzip
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import networkx as nx
import pooch

from imma_env import load_graph
from imma_env.graphs import datasets

RIGHT = gzip.compress(b"0 1\n1 2\n")
FINGERPRINT = load_graph(nx.path_graph(3)).fingerprint


def serve(tmp_path, monkeypatch):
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
