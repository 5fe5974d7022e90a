"""Choose a reader by what a file holds, since extensions say little."""

import re
from pathlib import Path

from imma_env.graphs.readers.edge_list import read_edge_list
from imma_env.graphs.readers.gml import read_gml
from imma_env.graphs.readers.matrix_market import read_matrix_market
from imma_env.graphs.readers.pajek import read_pajek
from imma_env.graphs.readers.text import Text, read_text
from imma_env.graphs.readers.xml_graphs import read_xml
from imma_env.graphs.rows import EdgeRows

# A format's mark near the start of a file, and the extensions that stand for no other format.
_FORMATS = (
    (r"\A\s*<(\?xml|!--|!doctype|graphml|gexf|html)", (".graphml", ".gexf"), read_xml),
    (r"\A\s*%+ ?MatrixMarket", (), read_matrix_market),
    (r"^[ \t]*\*vertices\b", (), read_pajek),
    (r"(^|\")[ \t]*graph\s*\[\s*(\w+\s|\w+\[|#|\])", (".gml",), read_gml),
)


def read_rows(path: Path) -> EdgeRows:
    return parse_rows(read_text(path))


def parse_rows(text: Text) -> EdgeRows:
    start = text.content[:20_000]
    for mark, _, reader in _FORMATS:
        if re.search(mark, start, re.IGNORECASE | re.MULTILINE):
            return reader(text)
    for _, suffixes, reader in _FORMATS:
        if text.suffix in suffixes:
            return reader(text)
    return read_edge_list(text)
