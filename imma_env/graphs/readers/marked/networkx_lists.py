"""Rows like `1 2 {'weight': 0.5}`, which `networkx.write_edgelist` writes."""

import ast
import re
from collections import Counter
from itertools import chain
from typing import Any

from imma_env.graphs.options import ReadOptions
from imma_env.graphs.readers.text import Text, excerpt
from imma_env.graphs.rows import EdgeRows, attribute_columns, number_nodes

MARK = r"\A\s*(#.*\n\s*)*+[^\s{][^{\n]*[^\s{][ \t,;]\{(\}|['\"].*\}|\w+: .*\})[ \t]*$"
_TUPLES = re.compile(r"(\(.*?\)|[^\s(]\S*)[ \t,;](\(.*\)|[^\s(]\S*)")


class _PlainNumbers(ast.NodeTransformer):
    """Turns np.float64(0.5) into 0.5, and what is no literal into None. Nothing is evaluated."""

    def visit_Call(self, node: ast.Call) -> Any:
        is_numpy = re.fullmatch(r"(np|numpy)\.(float|u?int|str_)\d*", ast.unparse(node.func))
        return self.visit(node.args[0]) if is_numpy and len(node.args) == 1 else ast.Constant(None)

    def visit_Name(self, node: ast.AST) -> Any:
        return ast.Constant({"np.True_": True, "np.False_": False}.get(ast.unparse(node)))

    visit_Attribute = visit_Name


def read_networkx_list(text: Text, _: ReadOptions) -> EdgeRows:
    text.check_line_length()
    splits, attributes, lines = [], [], []
    for number, line in enumerate(map(str.strip, text.lines()), start=1):
        if not line or line.startswith("#"):
            continue
        ends, brace, rest = line.partition("{")
        values = _literal(brace + rest)
        splits.append(_splits(ends[:-1].strip(), ends[-1:]))
        if not isinstance(values, dict) or not splits[-1]:
            raise text.error(number, f"expected source, target and {{...}}, found {excerpt(line)}")
        attributes.append(values)
        lines.append(number)
    pairs = _choose_cuts(text, splits, lines)
    nodes = number_nodes([pair[0] for pair in pairs], [pair[1] for pair in pairs])
    return EdgeRows(
        text.origin, *nodes, None, attribute_columns(attributes), lambda row: f"line {lines[row]}"
    )


def _literal(source: str) -> Any:
    """Return the value that Python source spells, or None if it spells none."""
    if source == "{}":  # the usual case, which needs no parser
        return {}
    try:
        return ast.literal_eval(_PlainNumbers().visit(ast.parse(source, mode="eval")))
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return None


def _splits(ends: str, delimiter: str) -> list[tuple[str, str]]:
    """List the ways to cut the text into two names."""
    match = _TUPLES.fullmatch(ends) if ends.startswith("(") else None
    if match and match[1].count("(") == match[1].count(")"):
        return [(match[1], match[2])]
    words = ends.split(None if delimiter in " " else delimiter, 40)
    return [
        (delimiter.join(words[:i]).strip(), delimiter.join(words[i:]).strip())
        for i in range(1, len(words))
    ]


def _choose_cuts(
    text: Text, splits: list[list[tuple[str, str]]], lines: list[int]
) -> list[tuple[str, str]]:
    """NetworkX quotes no name, so with spaces in them a row is cut where both parts recur."""
    seen = Counter(name for ways in splits for name in set(chain(*ways)))
    starts, finishes = ({way[side] for ways in splits for way in ways} for side in (0, 1))

    def support(name: str) -> int:
        # "Ash" recurs wherever "Ash Hill" starts a row, but only a whole name also ends one.
        for_both_ends = 2 if name in starts and name in finishes else 0
        return for_both_ends + (1 if seen[name] > 1 else 0)

    pairs = []
    for ways, line in zip(splits, lines, strict=True):
        scores = {way: sum(map(support, way)) for way in ways}
        fitting = [way for way in ways if scores[way] == max(scores.values()) > 1]
        if len(ways) > 1 and len(fitting) != 1:
            raise text.error(
                line,
                f"names have spaces, and {excerpt(' '.join(ways[0]))} can be cut in several ways; "
                "write the file with delimiter='\\t', or as GraphML",
            )
        pairs.append((fitting or ways)[0])
    return pairs
