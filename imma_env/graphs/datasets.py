"""Named graphs: those that ship with the package, and the paper's four."""

import os
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

from imma_env.graphs.build import build_graph
from imma_env.graphs.objects import networkx_rows
from imma_env.graphs.readers import read_rows
from imma_env.graphs.rows import EdgeRows

SHIPPED = Path(__file__).parent / "data"
TINY = "imma:tiny"  # the graph of IMMA-Tiny-v0, under a name that hides no file
TIMEOUT_SECONDS = 30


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
_FROM_NETWORKX = {"karate": "karate_club_graph", "lesmis": "les_miserables_graph"}
NAMES = ("social", *_FROM_NETWORKX, *DOWNLOADS)


def dataset_rows(name: str) -> EdgeRows:
    """Look in IMMA_DATA_DIR, then in the user's cache, then download."""
    if name not in DOWNLOADS:
        return _built_in_rows(name)
    import pooch

    cache_folder = Path(pooch.os_cache("imma"))
    own = os.environ.get("IMMA_DATA_DIR")
    folders = [Path(own).expanduser(), cache_folder] if own else [cache_folder]
    download = DOWNLOADS[name]
    if path := _find(download, folders):
        return _verified_rows(name, path)
    advice = f"get {download.url} and put it (or {download.file}) in {folders[0]}"
    if not own:
        advice += ", or in a folder that IMMA_DATA_DIR names"
    if os.environ.get("IMMA_OFFLINE", "0").lower() not in ("", "0", "false"):
        raise FileNotFoundError(f"graph {name!r} is missing and IMMA_OFFLINE is set; {advice}")
    try:
        return _fetch(name, cache_folder)
    except (OSError, ValueError) as error:
        raise OSError(f"graph {name!r} could not be downloaded ({error}); {advice}") from error


@cache
def _built_in_rows(name: str) -> EdgeRows:
    if name in _FROM_NETWORKX:
        import networkx

        return networkx_rows(getattr(networkx, _FROM_NETWORKX[name])(), name)
    if name == TINY:
        return read_rows(SHIPPED / "tiny.csv")
    return replace(read_rows(SHIPPED / f"{name}.txt"), locate=None)


def _find(download: Download, folders: list[Path]) -> Path | None:
    """Find the file packed, unpacked or as the publisher has it, in any letter case."""
    names = (download.file, download.file.removesuffix(".gz"), Path(download.url).name)
    for folder in filter(Path.is_dir, folders):
        files = sorted(filter(Path.is_file, folder.iterdir()))
        for name in names:
            for path in files:
                if path.name.lower() == name.lower():
                    return path
    return None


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


def _fetch(name: str, folder: Path) -> EdgeRows:
    import filelock
    import pooch

    download = DOWNLOADS[name]
    folder.mkdir(parents=True, exist_ok=True)
    with filelock.FileLock(folder / f"{name}.lock"):
        if path := _find(download, [folder]):  # another process held the lock and got it
            return _verified_rows(name, path)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            path = Path(scratch) / Path(download.url).name
            fetch = pooch.HTTPDownloader(progressbar=True, timeout=TIMEOUT_SECONDS)
            fetch(download.url, str(path), None)
            rows = _verified_rows(name, path)
            return replace(rows, origin=str(path.replace(folder / path.name)))
