"""Formats of a few rules each: arrows, SIF, TGF and GDF."""

import csv
import re

import numpy as np

from imma_env.graphs.naming import Listed, listed_rows, offering_names
from imma_env.graphs.numbers import NUMBER
from imma_env.graphs.options import ReadOptions
from imma_env.graphs.readers.marked.relations import pick_relation
from imma_env.graphs.readers.tabular.records import SPACES, plain_records
from imma_env.graphs.readers.text import Text, excerpt
from imma_env.graphs.rows import EdgeRows, number_nodes

_ARROW = r"\s*(<--?>|<=>|↔|<--?|←|--?>|=>|→|(?<=\s)--?(?=\s))\s*"
ARROWS_MARK = r"\A\s*([#%].*\n\s*)*+[^,;\t\n<>]+?(\t?(<-|->|=>|[↔←→])|[ \t]--[ \t])[^,\n]*(,.*)?$"


def read_arrows(text: Text, _: ReadOptions) -> EdgeRows:
    text.check_line_length()
    edges: list[tuple[str, str, bool, int, str | None]] = []
    for number, line in enumerate(map(str.strip, text.lines()), start=1):
        if not line or line[0] in "#%":
            continue
        parts = [part.strip('"') for part in re.split(_ARROW, line.removesuffix(";"))]
        last = re.fullmatch(r"(.+?)(?:\s*[:,]\s*|\s+)(\S+)", parts[-1])
        weight = last[2] if last and NUMBER.fullmatch(last[2]) and " " not in parts[0] else None
        parts[-1] = last[1] if last and weight else parts[-1]
        if (
            len(parts) < 3
            or not all(parts)
            or (re.search(r"[,\[{]", parts[-1]) and '"' not in line)
        ):
            problem = f"expected 'source -> target', found {excerpt(line)}"
            raise text.error(
                number, f"{problem}; write one edge a line, and quote names with commas"
            )
        for left, arrow, right in zip(parts[::2], parts[1::2], parts[2::2], strict=False):
            back, forth = arrow[0] in "<←↔", arrow[-1] in ">→↔"
            ends = (right, left) if back and not forth else (left, right)
            edges.append((*ends, back != forth, number, weight))
    sources, targets, one_way, lines, weights = (
        map(list, zip(*edges, strict=True)) if edges else [[]] * 5
    )
    nodes, columns = number_nodes(sources, targets), {"weight": weights} if any(weights) else {}
    return EdgeRows(
        text.origin, *nodes, np.array(one_way, bool), columns, lambda x: f"line {lines[x]}"
    )


def read_sif(text: Text, options: ReadOptions) -> EdgeRows:
    """Cytoscape's `source relation target...`. Tabs divide the cells if the file has any."""
    text.check_line_length()
    nodes, edges = [], []
    for line, cells, _ in plain_records(text, "\t" if "\t" in text.content else SPACES):
        cells = list(filter(None, cells))
        if len(cells) == 2:
            raise text.error(line, "expected a source, a relation and targets, found two cells")
        nodes.append(cells[0])
        edges += [(cells[0], target, cells[1], line) for target in cells[2:]]
    ends = number_nodes([x[0] for x in edges], [x[1] for x in edges], nodes)
    rows = EdgeRows(text.origin, *ends, None, {}, lambda row: f"line {edges[row][3]}")
    return pick_relation(rows, [(edge[2],) for edge in edges], options)


def is_tgf(text: Text) -> bool:
    """A lone # parts the nodes, each listed once, from edges among them."""
    above, mark, below = text.content.partition("\n#\n")
    if not mark or above.lstrip().startswith("#"):
        return False
    nodes = [line.split() for line in above.split("\n") if line.strip()]
    ids = {words[0] for words in nodes}
    names_nodes = any(len(words) == 1 or not NUMBER.fullmatch(words[1]) for words in nodes)
    are_edges = all(set(line.split()[:2]) <= ids for line in below.split("\n"))
    return len(ids) == len(nodes) and names_nodes and are_edges and bool(below.strip())


def read_tgf(text: Text, _: ReadOptions) -> EdgeRows:
    nodes: list[Listed] = []
    edges: list[Listed] | None = None
    for number, line in enumerate(map(str.strip, text.lines()), start=1):
        ids = 1 if edges is None else 2
        words = line.split(maxsplit=ids)
        if line == "#" and edges is None:
            edges = []
        elif 0 < len(words) < ids:
            raise text.error(number, "expected a source and a target, found one node")
        elif words:
            values = {"label" if edges is None else "weight": words[-1]} if len(words) > ids else {}
            (nodes if edges is None else edges).append(
                Listed(tuple(words[:ids]), values, f"line {number}")
            )
    if edges is None:
        raise ValueError(
            f"{text.origin}: expected a line '#' between the nodes and the edges of TGF"
        )
    return listed_rows(text.origin, nodes, edges, None, named_by="label")


def read_gdf(text: Text, _: ReadOptions) -> EdgeRows:
    """Edges are undirected unless their `directed` is true, as the format has it."""
    text.check_line_length()
    found: dict[str, list[Listed]] = {"nodedef": [], "edgedef": []}
    section, names = "", []
    for number, line in enumerate(map(str.strip, text.lines()), start=1):
        if match := re.match(r"(nodedef|edgedef)>(.*)", line, re.IGNORECASE):
            section, names = (
                match[1].lower(),
                [(x.split() or [""])[0] for x in re.sub(r"\(.*?\)", "", match[2]).split(",")],
            )
        elif line and not line.startswith("#"):
            quote = "'" if re.search(r"(^|,)\s*'", line) else '"'
            cells = [
                x.strip()
                for x in next(
                    csv.reader(
                        [line[: csv.field_size_limit()]], quotechar=quote, skipinitialspace=True
                    )
                )
            ]
            ids = 1 if section == "nodedef" else 2
            if not section or not ids <= len(cells) <= len(names) or not all(cells[:ids]):
                raise text.error(
                    number,
                    f"expected the cells that nodedef> or edgedef> lists, found {excerpt(line)}",
                )
            values = dict(zip(names[ids:], cells[ids:], strict=False))
            found[section].append(Listed(tuple(cells[:ids]), values, f"line {number}"))
    edges = found["edgedef"]
    one_way = np.array(
        [str(x.values.get("directed")).lower() in ("true", "1") for x in edges], bool
    )
    return offering_names(listed_rows(text.origin, found["nodedef"], edges, one_way))
