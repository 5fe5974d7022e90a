"""Set `choose_seeds` beside published figures, and write all tables of docs/literature.md."""

import time
from typing import Any

import agents
from benchmarks import tables
from imma_env import IMMAEnv, Uniform, load_graph

SHARES = (0.01, 0.05, 0.1, 0.2)  # of the nodes, as seed nodes
MODELS: dict[str, dict[str, Any]] = {
    "cascade": {},
    "thresholds 0.3 to 0.6": {"diffusion": "linear-threshold", "threshold": Uniform(0.3, 0.6)},
    "threshold 0.5": {"diffusion": "linear-threshold", "threshold": 0.5},
}
# In percent of the nodes. These are the best sets of MOEIM's ten published runs, by our simulator.
MOEIM = {
    "cascade": {
        "jazz": (17.2, 37.4, 48.5, 60.2),
        "cora-ml": (26.1, 45.9, 55.0, 62.0),
        "power-grid": (8.6, 28.3, 38.8, 50.2),
    },
    "thresholds 0.3 to 0.6": {
        "jazz": (2.4, 27.4, 95.9, 99.4),
        "cora-ml": (17.5, 77.0, 89.9, 93.1),
        "power-grid": (7.0, 27.2, 41.6, 56.8),
    },
}
# As published, for thresholds.
DEEPIM = {
    "jazz": (1.9, 6.5, 16.4, 99.1),
    "cora-ml": (13.4, 69.2, 83.5, 94.1),
    "power-grid": (6.3, 24.4, 46.8, 71.7),
}
_SIMULATIONS = 20_000


def _ours(name: str, k: int, model: str) -> tuple[str, float]:
    graph, start = load_graph(name), time.perf_counter()
    seed_nodes = agents.choose_seeds(graph, k, **MODELS[model])
    seconds = time.perf_counter() - start
    instance = IMMAEnv(graph, **MODELS[model]).instance
    spread = agents.expected_spread(instance, seed_nodes, simulations=_SIMULATIONS).spread
    print(f"{name}, k = {k}, {model}: {spread:,.2f} in {seconds:.1f} s", flush=True)
    return f"{100 * spread / graph.num_nodes:.1f}", seconds


def main() -> None:
    for arguments in MODELS.values():  # so that no time below includes compiling
        agents.choose_seeds("karate", 2, **arguments)
    rows = []
    for name, of_deepim in DEEPIM.items():
        for place, share in enumerate(SHARES):
            k = round(share * load_graph(name).num_nodes)
            (cascade, hidden, known), seconds = zip(
                *(_ours(name, k, x) for x in MODELS), strict=True
            )
            moeim = [f"{by_graph[name][place]:.1f}" for by_graph in MOEIM.values()]
            figures = [cascade, moeim[0], hidden, moeim[1], f"{of_deepim[place]:.1f}", known]
            rows.append([f"`{name}`", str(k), *figures, f"{max(seconds):.0f}"])
    headings = ["graph", "k", "cascade: ours", "MOEIM", "0.3 to 0.6: ours", "MOEIM", "DeepIM"]
    table = tables.markdown([*headings, "0.5: ours", "our longest, s"], rows)
    path = tables.ROOT / "docs" / "literature.md"
    page = tables.with_table(tables.up_to_date(path.read_text("utf-8")), "seed-sets", table)
    path.write_text(page, "utf-8")


if __name__ == "__main__":
    main()
