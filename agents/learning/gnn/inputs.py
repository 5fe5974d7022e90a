"""What the network sees: the part of the residual graph that matters now, with its features.

The part has up to `CANDIDATES` nodes that may be asked, and then those that they press on most.
So the network's cost is the same on any graph. All features are ratios or logarithms.
"""

from typing import NamedTuple

import numpy as np

from agents.learning.gnn.drafts import DRAFT_FEATURES, Drafts
from agents.planning import drafts
from agents.planning.plan import new_problem
from agents.planning.situation import prices_of, promising_nodes, threshold_model
from agents.protocol import agent_stream
from agents.sampling.pool import new_pool
from agents.sampling.reverse import find_sampler
from imma_env.features.gains.estimator import GainEstimator
from imma_env.features.gains.marginal import GAIN, LINEAR, SQUARED
from imma_env.graphs.graph import Adjacency
from imma_env.problem.instance import Instance
from imma_env.problem.observation import Observation, chances_of_yes
from imma_env.support.arrays import Array, top
from imma_env.support.compiling import kernel
from imma_env.support.draws import new_key

CANDIDATES, NODES = 64, 128
FEATURES = (
    "candidate",
    *(
        f"{kind}_ratio_{scale}"
        for kind in ("gain", "linear", "squared")
        for scale in ("log", "near")
    ),
    "log_gain",
    "beta",
    "log_price",
    "log_affordable",
    "progress",
    "log_push",
    "log_needed",
    "log_degree",
    "synergy",
    "certain",
    *DRAFT_FEATURES,
)


class Subgraph(NamedTuple):
    """The network's input for one state.

    Attributes:
        nodes: (k,), the candidates first.
        candidates: How many of them may be asked.
        features: (NODES, features) float16, zero past k.
        arcs: (NODES, NODES) uint8. In 255ths, the share of v's gap that u's arc would close.
        gain_ratios: The candidates' beta times gain per cost, over the best.
    """

    nodes: Array
    candidates: int
    features: Array
    arcs: Array
    gain_ratios: Array


class SubgraphBuilder:
    """Picks the subgraph of each state of one instance, and computes its features."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        model = instance.model
        self._pool = None
        if sampler := find_sampler(model):
            self._pool = new_pool(model, sampler, new_key(agent_stream(0)))
        else:
            self._estimator = GainEstimator(threshold_model(model))
        self._mean_in_weight = _mean_in_weight(instance)
        self._log_degree = np.log1p(np.diff(instance.graph.outgoing.offsets))
        self.start()

    def start(self) -> None:
        """Begin an episode."""
        self._last_plan = np.empty(0, np.int64)

    def __call__(self, observation: Observation, rng: np.random.Generator) -> Subgraph | None:
        """Return None if no one who may be asked would ever accept."""
        instance, outgoing = self._instance, self._instance.graph.outgoing
        prices = prices_of(instance, observation)
        if not (prices < np.inf).any():
            return None
        gains = self._gains(observation["active"], prices < np.inf, rng)
        ranked = promising_nodes(gains, prices, drafts.CANDIDATES)
        usual_price = drafts.usual_price(prices, ranked)
        plans = self._draft(observation, prices, ranked, rng) if instance.model.synergy else None
        if plans:
            ranked = np.array(
                list(dict.fromkeys([*ranked[:8], *plans.members, *ranked[:CANDIDATES]]))
            )
        candidates = ranked[:CANDIDATES]
        gaps, progress = self._gaps(observation)
        nodes = np.concatenate([candidates, self._most_pressed(gaps, candidates)])
        push = np.zeros(len(nodes))
        arcs = _arcs_among(outgoing, gaps, nodes, push)

        beta = chances_of_yes(instance, observation)[nodes]
        trials = np.minimum(observation["trials"][nodes], instance.cost.shape[1] - 1)
        gain, linear, squared = gains[:, nodes] * (beta / instance.cost[nodes, trials])
        price = np.minimum(prices[nodes] / usual_price, 50)
        affordable = float(observation["budget"][0]) / usual_price / price
        columns: list[Array | float] = [
            np.arange(len(nodes)) < len(candidates),
            *_ratio_columns(gain, len(candidates)),
            *_ratio_columns(gain + 2 * linear, len(candidates)),
            *_ratio_columns(gain + squared, len(candidates)),
            np.log1p(gains[GAIN, nodes]) / 3,
            beta,
            np.log(np.maximum(price, 0.02)),
            np.log(np.clip(affordable, 0.1, 40)) / 2,
            progress[nodes],
            np.log1p(push) / 2,
            np.log1p(np.minimum(gaps[nodes] / self._mean_in_weight[nodes], 100)) / 2,
            self._log_degree[nodes] / 3,
            instance.model.synergy,
            instance.model.is_certain,
        ]
        features = np.zeros((NODES, len(FEATURES)), np.float32)
        for index, column in enumerate(columns):
            features[: len(nodes), index] = column
        if plans:
            features[: len(nodes), len(columns) :] = plans.features(nodes)
        ratios = gain[: len(candidates)] / gain[: len(candidates)].max()
        return Subgraph(nodes, len(candidates), features.astype(np.float16), arcs, ratios)

    def _gains(self, active: Array, askable: Array, rng: np.random.Generator) -> Array:
        """Return (3, n) gains and credits. A model that has RR sets gives no credit."""
        if self._pool is None:
            effort = (drafts.RANKING_WORLDS, drafts.RANKING_WORK)
            gains = self._estimator.gains(active, askable, new_key(rng), *effort) * askable
            gains[[LINEAR, SQUARED]] *= self._instance.model.synergy
            return gains
        self._pool.update(active)
        gains = np.zeros((3, len(active)))
        gains[GAIN] = np.maximum(self._pool.counts * (len(active) / self._pool.num_sets), 1)
        return gains

    def _draft(
        self, observation: Observation, prices: Array, ranked: Array, rng: np.random.Generator
    ) -> Drafts:
        worlds = self._estimator.worlds(observation["active"], new_key(rng), drafts.WORLDS)
        # The released weights have learned from drafts that ignore the budget's rule.
        least_budgets = np.zeros(len(prices))
        left = float(observation["budget"][0])
        problem = new_problem(self._instance.model.arcs, worlds, prices, least_budgets, left)
        plans = Drafts(problem, ranked, self._last_plan)
        self._last_plan = plans.best
        return plans

    def _most_pressed(self, gaps: Array, candidates: Array) -> Array:
        """Return the other nodes of the subgraph."""
        scores = _pressed(self._instance.graph.outgoing, gaps, candidates) * (1 + self._log_degree)
        others = top(scores, NODES - len(candidates))
        return others[scores[others] > 0]

    def _gaps(self, observation: Observation) -> tuple[Array, Array]:
        """Return the pressure that each node should still lack (0 if active), and its progress."""
        inactive = observation["active"] == 0
        if self._instance.threshold is None:
            return inactive.astype(float), np.zeros(len(inactive))
        low, high = self._instance.threshold.T
        pressure = observation["pressure"].astype(float)
        expected = np.maximum((np.maximum(low, pressure) + high) / 2, 1e-9)
        gaps = np.where(inactive, np.maximum(expected - pressure, 1e-9), 0)
        return gaps, np.minimum(pressure / expected, 1)


def _ratio_columns(merits: Array, candidates: int) -> tuple[Array, Array]:
    """Compare each merit with the best candidate's: over a wide range, and close to the top."""
    ratios = np.clip(merits / max(merits[:candidates].max(), 1e-300), 0.02, 1)
    return np.log(ratios) / 2, ratios**16


def _mean_in_weight(instance: Instance) -> Array:
    graph = instance.graph
    total = np.bincount(graph.targets, graph.probabilities, graph.num_nodes)
    return np.maximum(total / np.maximum(np.diff(graph.incoming.offsets), 1), 1e-9)


@kernel
def _pressed(outgoing: Adjacency, gaps: Array, candidates: Array) -> Array:
    """Return how far all the candidates together would go to convince each other node.

    A node that one of them convinces alone tells nothing that their gains do not.
    """
    offsets, targets, weights = outgoing
    total = np.zeros(len(gaps))
    largest = np.zeros(len(gaps))
    for node in candidates:
        for arc in range(offsets[node], offsets[node + 1]):
            target = targets[arc]
            if gaps[target] > 0:
                share = min(1.0, weights[arc] / gaps[target])
                total[target] += share
                largest[target] = max(largest[target], share)
    pressed = np.minimum(total, 1.5) - 0.9 * largest
    pressed[candidates] = 0
    return pressed


@kernel
def _arcs_among(outgoing: Adjacency, gaps: Array, nodes: Array, push: Array) -> Array:
    """Return the matrix of the subgraph's arcs. Add each node's shares over all arcs to `push`."""
    offsets, targets, weights = outgoing
    indices = np.full(len(gaps), -1, np.int16)
    indices[nodes] = np.arange(len(nodes))
    arcs = np.zeros((NODES, NODES), np.uint8)
    for index, node in enumerate(nodes):
        for arc in range(offsets[node], offsets[node + 1]):
            target = targets[arc]
            if gaps[target] > 0:
                share = min(1.0, weights[arc] / gaps[target])
                push[index] += share
                if indices[target] >= 0:
                    arcs[index, indices[target]] = np.ceil(255 * share - 1e-3)
    return arcs
