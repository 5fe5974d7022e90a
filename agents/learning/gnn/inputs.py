"""What the network sees: the part of the residual graph that matters now, with its features.

The part has up to `CANDIDATES` nodes that may be asked, and then those that they press on most.
So the network's cost is the same on any graph. All features are ratios or logarithms.
"""

from typing import NamedTuple

import numpy as np

from agents.learning.gnn.drafts import DRAFT_FEATURES, Drafts
from agents.planning.drafts import LISTED, SURVEY_WORK, SURVEY_WORLDS, WORLDS, usual_price
from agents.planning.plan import new_table
from agents.planning.situation import prices_of, promising, threshold_model
from agents.protocol import agent_stream
from agents.sampling.pool import new_pool
from agents.sampling.reverse import find_sampler
from imma_env.features.gains.tracker import Outlook
from imma_env.features.gains.worlds import GAIN, LINEAR, SQUARED
from imma_env.graphs.graph import Adjacency
from imma_env.problem.instance import Instance
from imma_env.problem.observation import Observation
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


class View(NamedTuple):
    nodes: Array  # (k,), the candidates first
    candidates: int
    features: Array  # (NODES, features) float16, zero past k
    arcs: Array  # (NODES, NODES) uint8: in 255ths, the share of v's gap that u's arc would close
    gain_ratios: Array  # of the candidates, over the best


class Viewfinder:
    """Makes the views of one instance."""

    def __init__(self, instance: Instance) -> None:
        self._instance, model = instance, instance.model
        self.synergy = model.synergy
        sampler = find_sampler(model)
        self._pool = new_pool(model, sampler, new_key(agent_stream(0))) if sampler else None
        if not sampler:
            self._outlook = Outlook(threshold_model(model))
        self._in_weight = _mean_in_weight(instance)
        self._log_degree = np.log1p(np.diff(instance.graph.outgoing.offsets))
        self.start()

    def start(self) -> None:
        """Begin an episode."""
        self._earlier = np.empty(0, np.int64)

    def __call__(self, observation: Observation, rng: np.random.Generator) -> View | None:
        """Return None if no one who may be asked would ever accept."""
        instance, active = self._instance, observation["active"]
        prices = prices_of(instance, observation)
        if not (askable := prices < np.inf).any():
            return None
        returns = self._returns(active, askable, rng)
        listed = promising(returns, prices, LISTED)
        left, usual = float(observation["budget"][0]), usual_price(prices, listed)
        drafts = None
        if self.synergy:
            boards, arcs = self._outlook.boards(active, new_key(rng), WORLDS), instance.model.arcs
            # The released weights have learned from drafts that ignore the budget's rule.
            table = new_table(arcs, boards, prices, np.zeros(len(prices)), left)
            drafts = Drafts(table, listed, self._earlier)
            self._earlier = drafts.best
            listed = np.array(
                list(dict.fromkeys([*listed[:8], *drafts.members, *listed[:CANDIDATES]]))
            )
        candidates = listed[:CANDIDATES]
        gaps, progress = self._gaps(observation)
        outgoing = instance.graph.outgoing
        pressed = _pressed(outgoing, gaps, candidates) * (1 + self._log_degree)
        others = top(pressed, NODES - len(candidates))
        nodes = np.concatenate([candidates, others[pressed[others] > 0]])
        arcs, push = _arcs_among(outgoing, gaps, nodes)

        is_candidate, beta = np.arange(len(nodes)) < len(candidates), instance.beta[nodes]
        trials = np.minimum(observation["trials"][nodes], instance.cost.shape[1] - 1)
        gain, linear, squared = returns[:, nodes] * (beta / instance.cost[nodes, trials])
        columns: list[Array | float] = [is_candidate]
        for merit in (gain, gain + 2 * linear, gain + squared):
            ratio = np.clip(merit / max(merit[: len(candidates)].max(), 1e-300), 0.02, 1)
            columns += [np.log(ratio) / 2, ratio**16]
        price = np.minimum(prices[nodes] / usual, 50)
        columns += [
            np.log1p(returns[GAIN, nodes]) / 3,
            beta,
            np.log(np.maximum(price, 0.02)),
            np.log(np.clip(left / usual / price, 0.1, 40)) / 2,
            progress[nodes],
            np.log1p(push) / 2,
            np.log1p(np.minimum(gaps[nodes] / self._in_weight[nodes], 100)) / 2,
            self._log_degree[nodes] / 3,
            self.synergy,
            instance.model.is_certain,
        ]
        features = np.zeros((NODES, len(FEATURES)), np.float32)
        for place, column in enumerate(columns):
            features[: len(nodes), place] = column
        if drafts:
            features[: len(nodes), len(columns) :] = drafts.features(nodes)
        ratios = gain[: len(candidates)] / gain[: len(candidates)].max()
        return View(nodes, len(candidates), features.astype(np.float16), arcs, ratios)

    def _returns(self, active: Array, askable: Array, rng: np.random.Generator) -> Array:
        if self._pool is None:
            effort = (SURVEY_WORLDS, SURVEY_WORK)
            returns = self._outlook.returns(active, askable, new_key(rng), *effort) * askable
            returns[[LINEAR, SQUARED]] *= self.synergy
            return returns
        self._pool.update(active)
        returns = np.zeros((3, len(active)))
        returns[GAIN] = np.maximum(self._pool.counts * (len(active) / self._pool.num_sets), 1)
        return returns

    def _gaps(self, observation: Observation) -> tuple[Array, Array]:
        """Return the pressure that each node should still lack (0 if active), and its progress."""
        inactive, threshold = observation["active"] == 0, self._instance.threshold
        if threshold is None:
            return inactive.astype(float), np.zeros(len(inactive))
        pressure = observation["pressure"].astype(float)
        expected = np.maximum((np.maximum(threshold[:, 0], pressure) + threshold[:, 1]) / 2, 1e-9)
        return inactive * np.maximum(expected - pressure, 1e-9), np.minimum(pressure / expected, 1)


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
    total, largest = np.zeros(len(gaps)), np.zeros(len(gaps))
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
def _arcs_among(outgoing: Adjacency, gaps: Array, nodes: Array) -> tuple[Array, Array]:
    """Return the matrix of the view's arcs, and each node's summed shares over all its arcs."""
    offsets, targets, weights = outgoing
    places = np.full(len(gaps), -1, np.int16)
    places[nodes] = np.arange(len(nodes))
    arcs, push = np.zeros((NODES, NODES), np.uint8), np.zeros(len(nodes))
    for place, node in enumerate(nodes):
        for arc in range(offsets[node], offsets[node + 1]):
            target = targets[arc]
            if gaps[target] > 0:
                share = min(1.0, weights[arc] / gaps[target])
                push[place] += share
                if places[target] >= 0:
                    arcs[place, places[target]] = np.ceil(255 * share - 1e-3)
    return arcs, push
