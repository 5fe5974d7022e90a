"""Enter a function that picks k seed nodes: here, PageRank on the reversed graph.

On the command line it is `--agents seed-set,function=examples/pagerank.py:pagerank`.
"""

import networkx as nx

import agents


def pagerank(graph: nx.DiGraph, k: int) -> list:
    ranks = nx.pagerank(graph.reverse(), weight="weight")
    return sorted(graph, key=lambda node: -ranks[node])[:k]


if __name__ == "__main__":
    entrants = ["imm", "max-degree", agents.seed_set_agent(pagerank)]
    board = agents.evaluate(
        "IMMA-Classic-v0", entrants, budgets=10, episodes=2000, choose_once=True
    )
    for row in board.rows:
        print(
            f"{row['agent']:11} {row['percent']:.1f} ± {row['percent_high'] - row['percent']:.1f}%"
        )
