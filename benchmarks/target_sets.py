"""Set `fewest_seeds` beside the smallest published target sets, and ship the best that it finds."""

import json
import time
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

import joblib
import networkx as nx
import tyro

import agents
from agents.evaluation.record.standard import SHIPPED
from agents.support.files import read_json, write_atomically
from benchmarks import tables
from imma_env import Graph, load_graph
from imma_env.support.downloads import find_or_download

BEST_SETS = SHIPPED / "target-sets.json"
FORMAT = "imma-target-sets"
MAJORITY: dict[str, Any] = {"diffusion": "linear-threshold", "threshold": 0.5}
_NETWORKS = (
    "https://raw.githubusercontent.com/adetunji-david/TSS-experiment/"
    "3db551c7ea022603282c0f00dafca9529d11a990/networks"
)
_SNAP = "https://snap.stanford.edu/data/bigdata/communities"


class Case(NamedTuple):
    """A graph, and the smallest set that Doerr, Krejca and Vu or the authors of ELPH report.

    Attributes:
        source: A data set's name, or a file at `address`.
    """

    source: str
    published: int
    address: str = _NETWORKS


CASES = {
    "`karate`": Case("karate", 3, ""),
    "Dolphins": Case("Dolphins.graph.txt", 6),
    "Football": Case("Football.graph.txt", 22),
    "`jazz`": Case("imma:jazz", 20, ""),
    "Mich67": Case("socfb-Mich67.graph.txt", 164),
    "`facebook`": Case("imma:facebook", 460, ""),
    "`hepph`": Case("hepph", 1257, ""),
    "CondMat": Case("CA-CondMat.graph.txt", 2326),
    "Google+": Case("soc-gplus.graph.txt", 61),
    "GitHub": Case("musae_git.graph.txt", 171),
    "com-DBLP": Case("com-dblp.ungraph.txt.gz", 29_114, _SNAP),
}


def graph_of(case: Case) -> Graph:
    """Load a graph as the papers have it: undirected, and without the nodes that have no tie."""
    source: Any = case.source
    if case.address:
        url = f"{case.address}/{source}"
        source = find_or_download(source, source, url, verify=lambda path: load_graph(path, False))
    graph = load_graph(source, directed=False)
    if len(set(graph.sources.tolist())) == graph.num_nodes:
        return graph
    arcs = zip(graph.sources.tolist(), graph.targets.tolist(), strict=True)
    return load_graph(nx.Graph((graph.labels[u], graph.labels[v]) for u, v in arcs))


def best_sets() -> dict[str, list[Any]]:
    """Return the shipped sets' labels, by each graph's source."""
    return dict(read_json(BEST_SETS, {FORMAT: (1,)})["sets"]) if BEST_SETS.exists() else {}


def _run(case: Case, seed: int, effort: float) -> tuple[list[Any], float]:
    agents.fewest_seeds("karate", effort=0.01, **MAJORITY)  # so that the time is without compiling
    graph = graph_of(case)
    start = time.perf_counter()
    seed_nodes = agents.fewest_seeds(graph, seed=seed, effort=effort, **MAJORITY)
    seconds = time.perf_counter() - start
    print(f"{case.source}, seed {seed}: {len(seed_nodes):,} in {seconds:.1f} s", flush=True)
    return seed_nodes, seconds


def _keep_if_best(case: Case, found: list[list[Any]]) -> int:
    sets = best_sets()
    sets[case.source] = min([*filter(None, [sets.get(case.source)]), *found], key=len)
    lines = ",\n".join(json.dumps(entry, separators=(",", ":")) for entry in sets.items())
    write_atomically(
        BEST_SETS, f'{{"format": "{FORMAT}", "format_version": 1, "sets": [\n{lines}\n]}}\n'
    )
    return len(sets[case.source])


def main(only: tuple[str, ...] = (), effort: float = 1, seeds: int = 3, jobs: int = 1) -> None:
    """Write the table of docs/literature.md. With `only` or an `effort`, just seek better sets.

    Args:
        only: The graphs to work on, by their names in the table.
        effort: As for `fewest_seeds`.
        seeds: The number of runs on each graph.
        jobs: The number of processes.
    """
    cases = {name: case for name, case in CASES.items() if not only or name.strip("`") in only}
    calls = [joblib.delayed(_run)(x, seed, effort) for x in cases.values() for seed in range(seeds)]
    results = joblib.Parallel(jobs, return_as="generator", batch_size=1)(calls)
    rows = []
    for name, case in cases.items():
        found, seconds = zip(*(next(results) for _ in range(seeds)), strict=True)
        sizes = list(map(len, found))
        figures = [f"{case.published:,}", f"{mean(sizes):,.1f}", f"{min(sizes):,}"]
        rows.append(
            [name, *figures, f"{mean(seconds):.0f}", f"{_keep_if_best(case, list(found)):,}"]
        )
    if not only and effort == 1:
        headings = ["graph", "published", "our mean", "our best", "seconds", "shipped"]
        path: Path = tables.ROOT / "docs" / "literature.md"
        page = tables.with_table(
            path.read_text("utf-8"), "target-sets", tables.markdown(headings, rows)
        )
        path.write_text(page, "utf-8")


if __name__ == "__main__":
    tyro.cli(main)
