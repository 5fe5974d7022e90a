"""GML, through NetworkX."""

import re

from imma_env.graphs.naming import Listed, hides_names, listed_rows
from imma_env.graphs.options import ReadOptions
from imma_env.graphs.readers.text import Text
from imma_env.graphs.rows import EdgeRows

# Strings and comments come first, so that nothing inside one is taken for a key.
_TOKENS = re.compile(
    r'"[^"]*"|#.*|\bgraph\s*\[|\b(directed|multigraph)\s+"?(\d+)"?'
    r"|(?<![\w.])(\d+)([eE][+-]?\d+)\b|\blabel\s+(0\d+)\b"
    r"|(?<=\w)[ \t]+([+-]?(?:Inf|inf|NaN|nan))\b(?=[ \t]*(?:$|\]|[a-zA-Z]))",
    re.MULTILINE,
)


def read_gml(text: Text, _: ReadOptions) -> EdgeRows:
    import networkx

    declared: dict[str, bool] = {}

    def rewrite(match: re.Match[str]) -> str:
        """Ask for a directed multigraph: it keeps repeats, and each edge's ends in order."""
        token = match[0]
        flag, value, mantissa, exponent, padded_label, special_number = match.groups()
        if flag:
            declared.setdefault(flag, value != "0")
            return "\n" * token.count("\n")
        if mantissa:  # NetworkX would read 1e-3 as 1 and a key named e
            return f"{mantissa}.0{exponent}"
        if special_number:  # igraph's spelling of infinity and NaN
            return f" {special_number.upper()}"
        if padded_label:
            return token.replace(padded_label, f'"{padded_label}"')
        return f"{token} directed 1 multigraph 1 " if token.startswith("graph") else token

    try:
        graph = networkx.parse_gml(_TOKENS.sub(rewrite, text.content).split("\n"), label=None)
    except Exception as error:  # it raises many types on malformed input
        problem = ascii(str(error)[:200])
        position = re.search(r" at \((\d+), \d+\)", str(error))
        where = text.at(int(position[1])) if position else text.origin
        raise ValueError(f"{where}: expected valid GML: {problem}") from None

    nodes = [Listed((node,), values, f"node {node!r}") for node, values in graph.nodes(data=True)]
    edges = [
        Listed((source, target), values, f"edge with source {source!r} and target {target!r}")
        for source, target, values in graph.edges(data=True)
    ]
    rows = listed_rows(text.origin, nodes, edges, declared.get("directed", False), "label")
    rows.hides_names = "" if any(node.values.get("label") for node in nodes) else hides_names(rows)
    return rows
