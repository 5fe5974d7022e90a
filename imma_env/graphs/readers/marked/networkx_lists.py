"""Rows like `1 2 {'weight': 0.5}`, which `networkx.write_edgelist` writes."""

import ast
import re
from collections import Counter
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
        try:
            values = (
                ast.literal_eval(_PlainNumbers().visit(ast.parse(brace + rest, mode="eval")))
                if rest != "}"
                else {}
            )
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            values = None
        splits.append(_splits(ends[:-1].strip(), ends[-1:]))
        if not isinstance(values, dict) or not splits[-1]:
            raise text.error(number, f"expected source, target and {{...}}, found {excerpt(line)}")
        attributes.append(values)
        lines.append(number)
    pairs = _settle(text, splits, lines)
    nodes = number_nodes([pair[0] for pair in pairs], [pair[1] for pair in pairs])
    return EdgeRows(
        text.origin, *nodes, None, attribute_columns(attributes), lambda x: f"line {lines[x]}"
    )


def _splits(ends: str, delimiter: str) -> list[tuple[str, str]]:
    """List the ways to cut the text into two names."""
    if (
        ends[:1] == "("
        and (match := _TUPLES.fullmatch(ends))
        and match[1].count("(") == match[1].count(")")
    ):
        return [(match[1], match[2])]
    words = ends.split(None if delimiter in " " else delimiter, 40)
    return [
        (delimiter.join(words[:i]).strip(), delimiter.join(words[i:]).strip())
        for i in range(1, len(words))
    ]


def _settle(
    text: Text, splits: list[list[tuple[str, str]]], lines: list[int]
) -> list[tuple[str, str]]:
    """NetworkX quotes no name, so with spaces in them a row is cut where both parts recur."""
    seen = Counter(name for ways in splits for name in {x for way in ways for x in way})
    starts, finishes = ({way[side] for ways in splits for way in ways} for side in (0, 1))
    pairs = []
    for ways, line in zip(splits, lines, strict=True):
        # "Ash" recurs wherever "Ash Hill" starts a row, but only a whole name also ends one.
        support = [
            sum(2 * (x in starts and x in finishes) + (seen[x] > 1) for x in way) for way in ways
        ]
        fitting = [way for way, x in zip(ways, support, strict=True) if x == max(support) > 1]
        if len(ways) > 1 and len(fitting) != 1:
            raise text.error(
                line,
                f"names have spaces, and {excerpt(' '.join(ways[0]))} can be cut in several ways; "
                "write the file with delimiter='\\t', or as GraphML",
            )
        pairs.append((fitting or ways)[0])
    return pairs
