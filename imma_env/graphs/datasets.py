"""Named graphs: those that ship with the package, the paper's four, and the field's six."""

from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from imma_env.graphs.build import build_graph
from imma_env.graphs.objects import networkx_rows
from imma_env.graphs.readers import read_rows
from imma_env.graphs.rows import EdgeRows
from imma_env.support.downloads import find_or_download

SHIPPED = Path(__file__).parent / "data"
TINY = "imma:tiny"  # the graph of IMMA-Tiny-v0, under a name that hides no file
_GITHUB = "https://raw.githubusercontent.com"
_MOEIM = (
    f"{_GITHUB}/eliacunegatti/MOEIM/fdfb71a216f660787a3226b29524671f69e87f3b"
    "/data/graphs/graphs_standard"
)
TOUPLEGDD = f"{_GITHUB}/Dtrycode/ToupleGDD/8ee2620c7c938ce7740698ef3247bcc43428e4fb"


class Download(NamedTuple):
    file: str
    url: str
    directed: bool
    fingerprint: str  # of the parsed graph, since copies of one data set differ in their bytes


DOWNLOADS = {
    "netscience": Download(
        "ca-netscience.mtx",
        "https://nrvis.com/download/data/ca/ca-netscience.zip",
        directed=False,
        fingerprint="d9e43db492702956",
    ),
    # The banner says symmetric, but these are votes and the paper reads them as arcs.
    "wiki": Download(
        "soc-wiki-Vote.mtx",
        "https://nrvis.com/download/data/soc/soc-wiki-Vote.zip",
        directed=True,
        fingerprint="ab6dd6c537fe8f38",
    ),
    "hepph": Download(
        "ca-HepPh.txt.gz",
        "https://snap.stanford.edu/data/ca-HepPh.txt.gz",
        directed=False,
        fingerprint="28828cc1ed02fb49",
    ),
    "epinions": Download(
        "soc-Epinions1.txt.gz",
        "https://snap.stanford.edu/data/soc-Epinions1.txt.gz",
        directed=True,
        fingerprint="0dfaf9302bc322bc",
    ),
}


def _from_moeim(file: str, fingerprint: str) -> Download:
    return Download(file, f"{_MOEIM}/{file}", directed=False, fingerprint=fingerprint)


# The very copies that published methods were scored on.
_OF_THE_FIELD = {
    "jazz": _from_moeim("jazz_un.txt", "b2721a48c83bf8e2"),
    "cora-ml": _from_moeim("cora-ml_un.txt", "d6039abbeeb69153"),
    "power-grid": _from_moeim("power_grid_un.txt", "a307c7207f981be9"),
    "facebook": _from_moeim("facebook_combined_un.txt", "fee47cc9a057bf7c"),
    "lastfm": _from_moeim("lastfm_un.txt", "29ddb17469761622"),
    "wiki-vote": Download(
        "Wiki-2.txt",
        f"{TOUPLEGDD}/test_data/Wiki-2.txt",
        directed=True,
        fingerprint="550ae0f89e302352",
    ),
}
DOWNLOADS |= _OF_THE_FIELD
_FROM_NETWORKX = {"karate": "karate_club_graph", "lesmis": "les_miserables_graph"}
NAMES = ("social", *_FROM_NETWORKX, *DOWNLOADS)
_PREFIX = "imma:"


def dataset_named(source: object) -> str | None:
    """Return the data set that a source names, if any.

    A user's file goes before one of the field's data sets, whose names are newer than such files.
    With `imma:` in front, a name is always the data set.
    """
    if not isinstance(source, str):
        return None
    if source in _OF_THE_FIELD and Path(source).is_file():
        return None
    name = source if source == TINY else source.removeprefix(_PREFIX)
    return name if name in (*NAMES, TINY) else None


def dataset_rows(name: str) -> EdgeRows:
    if name not in DOWNLOADS:
        return _built_in_rows(name)
    file, url, _, _ = DOWNLOADS[name]
    read = partial(_verified_rows, name)
    return read(find_or_download(f"graph {name!r}", file, url, verify=read))


@cache
def _built_in_rows(name: str) -> EdgeRows:
    if name in _FROM_NETWORKX:
        import networkx

        return networkx_rows(getattr(networkx, _FROM_NETWORKX[name])(), name)
    if name == TINY:
        return read_rows(SHIPPED / "tiny.csv")
    return replace(read_rows(SHIPPED / f"{name}.txt"), locate=None)


def _verified_rows(name: str, path: Path) -> EdgeRows:
    download = DOWNLOADS[name]
    rows = replace(read_rows(path), directed=download.directed)
    graph = build_graph(rows, edge_probability="weighted-cascade")
    if graph.fingerprint != download.fingerprint:
        raise ValueError(
            f"{path} is not the {name!r} data set: its fingerprint differs ({graph}); "
            f"replace it with {download.url}"
        )
    return rows
