"""Formats of a few rules each: arrows, SIF, TGF and GDF."""

import csv
import re
from dataclasses import replace

import numpy as np

from imma_env.graphs.naming import Listed, listed_rows, offering_names
from imma_env.graphs.numbers import NUMBER
from imma_env.graphs.options import ReadOptions
from imma_env.graphs.readers.marked.edge_lines import EdgeLine, named_rows
from imma_env.graphs.readers.marked.relations import pick_relation
from imma_env.graphs.readers.tabular.records import SPACES, plain_records
from imma_env.graphs.readers.text import Text, excerpt
from imma_env.graphs.rows import EdgeRows

_ARROW = r"\s*(<--?>|<=>|↔|<--?|←|--?>|=>|→|(?<=\s)--?(?=\s))\s*"
ARROWS_MARK = r"\A\s*([#%].*\n\s*)*+[^,;\t\n<>]+?(\t?(<-|->|=>|[↔←→])|[ \t]--[ \t])[^,\n]*(,.*)?$"


def read_arrows(text: Text, _: ReadOptions) -> EdgeRows:
    """Read lines such as `ann -> bob <- cy`, perhaps with a weight at the end."""
    text.check_line_length()
    edges = []
    for number, line in enumerate(map(str.strip, text.lines()), start=1):
        if line and line[0] not in "#%":
            edges += _arrow_edges(text, number, line)
    return named_rows(text, edges)


def _arrow_edges(text: Text, number: int, line: str) -> list[EdgeLine]:
    parts = [part.strip('"') for part in re.split(_ARROW, line.removesuffix(";"))]
    weight = None
    last = re.fullmatch(r"(.+?)(?:\s*[:,]\s*|\s+)(\S+)", parts[-1])
    if last and NUMBER.fullmatch(last[2]) and " " not in parts[0]:
        parts[-1], weight = last.groups()
    lists_several = re.search(r"[,\[{]", parts[-1]) and '"' not in line
    if len(parts) < 3 or not all(parts) or lists_several:
        problem = f"expected 'source -> target', found {excerpt(line)}"
        raise text.error(number, f"{problem}; write one edge a line, and quote names with commas")
    edges = []
    for left, arrow, right in zip(parts[::2], parts[1::2], parts[2::2], strict=False):
        points_left, points_right = arrow[0] in "<←↔", arrow[-1] in ">→↔"
        ends = (right, left) if points_left and not points_right else (left, right)
        edges.append(EdgeLine(*ends, number, weight, is_one_way=points_left != points_right))
    return edges


def read_sif(text: Text, options: ReadOptions) -> EdgeRows:
    """Cytoscape's `source relation target...`. Tabs divide the cells if the file has any."""
    text.check_line_length()
    nodes, edges, relations = [], [], []
    for line, cells, _ in plain_records(text, "\t" if "\t" in text.content else SPACES):
        cells = list(filter(None, cells))
        if len(cells) == 2:
            raise text.error(line, "expected a source, a relation and targets, found two cells")
        nodes.append(cells[0])
        for target in cells[2:]:
            edges.append(EdgeLine(cells[0], target, line))
            relations.append((cells[1],))
    rows = replace(named_rows(text, edges, nodes), directed=None)
    return pick_relation(rows, relations, options)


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
    """Read `id name` lines, then a line `#`, and then `source target weight` lines."""
    lines = list(enumerate(map(str.strip, text.lines()), start=1))
    mark = next((number for number, line in lines if line == "#"), None)
    if mark is None:
        raise ValueError(
            f"{text.origin}: expected a line '#' between the nodes and the edges of TGF"
        )
    nodes = [_tgf_entry(text, *line, 1, "label") for line in lines[: mark - 1] if line[1]]
    edges = [_tgf_entry(text, *line, 2, "weight") for line in lines[mark:] if line[1]]
    return listed_rows(text.origin, nodes, edges, None, named_by="label")


def _tgf_entry(text: Text, number: int, line: str, num_ids: int, name_of_rest: str) -> Listed:
    words = line.split(maxsplit=num_ids)
    if len(words) < num_ids:
        raise text.error(number, "expected a source and a target, found one node")
    values = {name_of_rest: words[-1]} if len(words) > num_ids else {}
    return Listed(tuple(words[:num_ids]), values, f"line {number}")


def read_gdf(text: Text, _: ReadOptions) -> EdgeRows:
    """Edges are undirected unless their `directed` is true, as the format has it."""
    text.check_line_length()
    found: dict[str, list[Listed]] = {"nodedef": [], "edgedef": []}
    section, names = "", []
    for number, line in enumerate(map(str.strip, text.lines()), start=1):
        if match := re.match(r"(nodedef|edgedef)>(.*)", line, re.IGNORECASE):
            section = match[1].lower()
            definitions = re.sub(r"\(.*?\)", "", match[2]).split(",")  # such as "name VARCHAR"
            names = [(definition.split() or [""])[0] for definition in definitions]
        elif line and not line.startswith("#"):
            cells = _gdf_cells(line)
            num_ids = 1 if section == "nodedef" else 2
            if not section or not num_ids <= len(cells) <= len(names) or not all(cells[:num_ids]):
                expected = "the cells that nodedef> or edgedef> lists"
                raise text.error(number, f"expected {expected}, found {excerpt(line)}")
            values = dict(zip(names[num_ids:], cells[num_ids:], strict=False))
            found[section].append(Listed(tuple(cells[:num_ids]), values, f"line {number}"))
    edges = found["edgedef"]
    one_way = [str(edge.values.get("directed")).lower() in ("true", "1") for edge in edges]
    rows = listed_rows(text.origin, found["nodedef"], edges, np.array(one_way, bool))
    return offering_names(rows)


def _gdf_cells(line: str) -> list[str]:
    quote = "'" if re.search(r"(^|,)\s*'", line) else '"'
    reader = csv.reader([line[: csv.field_size_limit()]], quotechar=quote, skipinitialspace=True)
    return [cell.strip() for cell in next(reader)]
