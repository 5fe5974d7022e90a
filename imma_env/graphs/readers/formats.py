"""The table of formats. A reader claims a file by what it holds, or else by its extension."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from imma_env.graphs.ambiguity import read_or_advise
from imma_env.graphs.options import ReadOptions
from imma_env.graphs.readers.binary import arrays, sheets
from imma_env.graphs.readers.foreign import refuse_foreign
from imma_env.graphs.readers.marked import dimacs, networkx_lists, node_link, small_formats
from imma_env.graphs.readers.marked.gml import read_gml
from imma_env.graphs.readers.marked.matrix_market import read_matrix_market
from imma_env.graphs.readers.marked.pajek import read_pajek
from imma_env.graphs.readers.marked.relations import pick_relation, relation_column
from imma_env.graphs.readers.marked.xml_graphs import read_xml
from imma_env.graphs.readers.packing import Data, members, read_data, read_member
from imma_env.graphs.readers.tabular.edge_list import read_table
from imma_env.graphs.readers.tabular.node_list import with_nodes
from imma_env.graphs.readers.tabular.plausibility import check_titles
from imma_env.graphs.readers.tabular.ties import drop_non_ties
from imma_env.graphs.readers.text import Text, decode
from imma_env.graphs.rows import EdgeRows
from imma_env.support.checks import unknown_name


class Format(NamedTuple):
    """One way to read a file.

    Attributes:
        name: As the argument `format` spells it.
        read: From the file and the options to rows.
        claims: Whether the file's content shows that it is of this format.
        suffixes: The extensions that stand for this format and no other.
        is_binary: Whether its functions take `Data`, and not `Text`.
        is_table: Whether it may be in any of `LAYOUTS`.
    """

    name: str
    read: Callable[[Any, ReadOptions], EdgeRows]
    claims: Callable[[Any], object]
    suffixes: tuple[str, ...] = ()
    is_binary: bool = False
    is_table: bool = False


def _mark(pattern: str) -> Callable[[Text], object]:
    compiled = re.compile(pattern, re.IGNORECASE | re.MULTILINE)
    return lambda text: compiled.search(text.content[:20_000])


def _magic(pattern: bytes) -> Callable[[Data], object]:
    return lambda data: re.match(pattern, data.content, re.DOTALL)


def _zip_of(suffix: str) -> Callable[[Data], object]:
    return lambda data: data.is_zip and any(name.endswith(suffix) for name in members(data))


_BINARY_TABLE: dict[str, Any] = {"is_binary": True, "is_table": True}
LAYOUTS = ("edges", "adjacency", "matrix", "edge-index")
FORMATS = (
    Format("xlsx", sheets.read_workbook, sheets.is_workbook, **_BINARY_TABLE),
    Format("parquet", sheets.read_parquet, _magic(rb"PAR1\x15"), **_BINARY_TABLE),
    Format("npy", arrays.read_npy, _magic(rb"\x93NUMPY"), **_BINARY_TABLE),
    Format("npz", arrays.read_npz, _zip_of(".npy"), **_BINARY_TABLE),
    Format("mat", arrays.read_mat, _magic(arrays.MAT_MAGIC), **_BINARY_TABLE),
    Format("graphml", read_xml, _mark(r"\A\s*<(\?xml|!--|!doctype|graphml)"), (".graphml",)),
    Format("gexf", read_xml, _mark(r"\A\s*<gexf"), (".gexf",)),
    Format("mtx", read_matrix_market, _mark(r"\A\s*%+ ?MatrixMarket")),
    Format("pajek", read_pajek, _mark(r"^[ \t]*\*vertices\b")),
    Format("gml", read_gml, _mark(r"(^|\")[ \t]*graph\s*\[\s*(\w+\s|\w+\[|#|\])"), (".gml",)),
    Format("json", node_link.read_node_link, _mark(node_link.MARK), (".json", ".cyjs")),
    Format("gdf", small_formats.read_gdf, _mark(r"^nodedef>"), (".gdf",)),
    Format("dimacs", dimacs.read_dimacs, _mark(dimacs.DIMACS_MARK)),
    Format("metis", dimacs.read_metis, dimacs.is_metis, (".metis",)),
    Format("networkx", networkx_lists.read_networkx_list, _mark(networkx_lists.MARK)),
    Format("arrows", small_formats.read_arrows, _mark(small_formats.ARROWS_MARK)),
    Format("tgf", small_formats.read_tgf, small_formats.is_tgf, (".tgf",)),
    Format("sif", small_formats.read_sif, lambda _: False, (".sif",)),
)
_TABLE = Format("", read_table, bool, is_table=True)
NAMES = (*LAYOUTS, *(each.name for each in FORMATS))
_EDGE_FILES = ("edges.csv", "edges.tsv", "edges.txt", "links.csv")


def check_format(options: ReadOptions) -> None:
    if options.format is not None and options.format not in NAMES:
        raise unknown_name("format", options.format, NAMES)


def read_rows(path: Path, options: ReadOptions | None = None) -> EdgeRows:
    return parse_data(read_data(path), options or ReadOptions())


def parse_data(data: Data, options: ReadOptions) -> EdgeRows:
    """Read a file's bytes: a binary format, text, or an archive that holds either."""
    return read_or_advise(partial(_parse_data, data), options)


def _parse_data(data: Data, options: ReadOptions) -> EdgeRows:
    if found := _find(data, options, is_binary=True):
        return _read(found, data, options)
    if data.is_zip:
        return _parse_archive(data, options)
    return parse_rows(decode(data.content, data.origin, data.suffix, options.encoding), options)


def _parse_archive(archive: Data, options: ReadOptions) -> EdgeRows:
    """Read one file of a zip. If it is `edges.*`, the nodes of a `nodes.*` beside it are kept."""
    names = members(archive)
    if len(names) > 1:
        lowered = map(str.casefold, names)
        usual = [name for name in lowered if PurePosixPath(name).name in _EDGE_FILES]
        chosen = options.choose_part(archive.origin, "data file", names, usual)
        options = replace(options, part=None)
    else:  # `part` is then for what that file holds
        chosen = ReadOptions().choose_part(archive.origin, "data file", names)
    member = read_member(archive, chosen)
    if member.is_zip and not _find(member, options, is_binary=True):
        raise ValueError(
            f"{archive.origin}: expected a data file, found another archive; unpack it"
        )
    rows = parse_data(member, options)

    node_file = chosen.replace("edges.", "nodes.")
    if node_file == chosen or node_file not in names:
        return rows
    content = read_member(archive, node_file).content
    origin = f"{archive.origin}, {node_file}"
    return with_nodes(rows, decode(content, origin, encoding=options.encoding))


def parse_rows(text: Text, options: ReadOptions | None = None) -> EdgeRows:
    """Read text in the format that it shows, or else as a table."""
    return read_or_advise(partial(_parse_text, text), options or ReadOptions())


def _parse_text(text: Text, options: ReadOptions) -> EdgeRows:
    is_a_table = options.format in LAYOUTS or options.columns
    found = None if is_a_table else _find(text, options, is_binary=False)
    return _read(found or _TABLE, text, options)


def _find(source: Data | Text, options: ReadOptions, is_binary: bool) -> Format | None:
    formats = [each for each in FORMATS if each.is_binary == is_binary]
    if options.format not in (None, *LAYOUTS):
        return next((each for each in formats if each.name == options.format), None)
    refuse_foreign(source)
    by_content = (each for each in formats if each.claims(source))
    by_suffix = (each for each in formats if source.suffix in each.suffixes)
    return next(by_content, None) or next(by_suffix, None)


def _read(found: Format, source: Data | Text, options: ReadOptions) -> EdgeRows:
    if options.format not in LAYOUTS:
        options = replace(options, format=None)
    rows = found.read(source, options)
    if found is _TABLE and (relations := relation_column(rows)):
        rows = pick_relation(rows, relations, options)
    is_listed = found.is_table and rows.locate is not None
    if is_listed:
        check_titles(rows)
    return drop_non_ties(rows, options.ties) if is_listed or options.ties else rows
