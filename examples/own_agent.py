"""Write an agent, and see how it stands against the baseline."""

import numpy as np

import agents
from imma_env import Instance


class OneHop:
    """Asks whoever promises the most neighbours won over per cost."""

    def reset(self, instance: Instance, seed: int | None = None) -> None:
        self.graph = instance.graph

    def act(self, observation: dict[str, np.ndarray]) -> int:
        graph, inactive = self.graph, observation["active"] == 0
        chances = graph.probabilities * inactive[graph.targets]
        reach = 1 + np.bincount(graph.sources, chances, graph.num_nodes)
        score = observation["beta"] * reach / observation["next_cost"]
        return int(np.where(observation["action_mask"], score, -1).argmax())


if __name__ == "__main__":
    board = agents.evaluate("social", ["sampled-greedy", OneHop, "random"], budgets=10, episodes=50)
    for row in board.rows:
        print(f"{row['agent']:15} {row['spread']:6.1f} {row['percent']:6.1f}%  {row['verdict']}")
