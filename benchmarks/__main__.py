import os
from collections.abc import Callable, Iterator

import tyro

from agents.cli.flags import Folder
from benchmarks import advice, budgets, learning, peers, policies, scaling, stepping, threads
from benchmarks.measure import Row
from imma_env.support.checks import unknown_name


def main(only: tuple[str, ...] = (), large_graph: Folder = None, nethept: Folder = None) -> None:
    """Run the benchmarks one after another, and print Markdown tables of medians and ratios.

    Args:
        only: The benchmarks to run. If none, all.
        large_graph: SNAP's com-dblp.ungraph.txt.gz, for the loading and memory rows.
        nethept: The graph_ic.inf of the IMM release, for the plans.
    """
    os.environ["OMP_NUM_THREADS"] = "1"
    benchmarks: dict[str, Callable[[], Iterator[Row]]] = {
        "cascades": peers.cascades,
        "thresholds": peers.thresholds,
        "rr-sets": peers.rr_sets,
        "seed-sets": peers.seed_sets,
        "threads": lambda: threads.two_beside_one(large_graph),
        "first-calls": threads.first_calls,
        "budgets": budgets.tenfold,
        "long-plans": budgets.long_plans,
        "restarts": budgets.restarts,
        "single": stepping.single,
        "vector": stepping.vector,
        "features": stepping.features,
        "graph-batches": stepping.graph_batches,
        "mpnn-env-share": learning.env_share,
        "greedy": policies.greedy,
        "planners": policies.planners,
        "gains": policies.gains,
        "jobs": policies.jobs,
        "step-cost": scaling.step_cost,
        "growth": scaling.growth,
        "waves": advice.waves,
        "wave-search": advice.wave_search,
        "advice": advice.command,
    }
    if large_graph:
        benchmarks["loading"] = lambda: scaling.loading(large_graph)
        benchmarks["memory"] = lambda: policies.memory(large_graph)
    else:
        print("Leaving out loading and memory, which need --large-graph.\n")
    if nethept:
        benchmarks["plans"] = lambda: peers.plans(nethept)
    else:
        print("Leaving out plans, which needs --nethept.\n")
    if unknown := set(only) - set(benchmarks):
        raise SystemExit(f"error: {unknown_name('benchmark', min(unknown), benchmarks)}")
    for name in only or benchmarks:
        print(f"\n## {name}\n\n| measure | IMMA | beside | ratio |\n| --- | --: | --: | --: |")
        for row in benchmarks[name]():
            ratio = f"{row.ratio:.2f}" if row.ratio else ""
            print(f"| {row.measure} | {row.ours} | {row.other} | {ratio} |", flush=True)


if __name__ == "__main__":
    tyro.cli(main)
