import bz2
import gzip
import lzma

import pytest

from imma_env import load_graph

EDGES = "".join(f"{node},{node + 1}\n" for node in range(10, 300)).encode()


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("name", ["edges.txt", "edges.txt.gz"])
@pytest.mark.parametrize("kept", [100, 2**27])
def test_the_content_tells_how_a_file_is_packed(write, monkeypatch, pack, name, kept):
    monkeypatch.setattr("imma_env.graphs.readers.packing._KEPT_UNCOUNTED", kept)
    graph = load_graph(write(name, pack(EDGES)), directed=True)
    assert graph.labels == tuple(range(10, 301))
    assert graph.num_arcs == 290
