"""Two bounds under hidden betas: greedy that never learns them, and greedy that is told them.

Both run `pooled-greedy`, or `mc-greedy` where there are no RR sets. They show it other betas in
place of the chances that the observation has.
"""

from agents.protocol import BaseAgent, UnsuitableInstanceError
from agents.reference.adaptive import MonteCarloGreedy, PooledGreedy
from agents.sampling.reverse import has_sets
from imma_env.problem.observation import Observation
from imma_env.support.arrays import Array


class OneBetaGreedy(BaseAgent):
    """Greedy that holds every hidden beta at the prior's mean, and learns nothing from answers."""

    def _prepare(self) -> None:
        if self.instance.has_known_betas:
            raise UnsuitableInstanceError("this agent is for hidden betas; pass --beta hidden")
        self._greedy = PooledGreedy() if has_sets(self.instance.model) else MonteCarloGreedy()

    def _start(self) -> None:
        self._greedy.reset(self.instance, seed=int(self.rng.integers(2**32)))
        self._betas = self._betas_to_go_by()

    def _betas_to_go_by(self) -> Array:
        return self.instance.beta

    def _choose(self, observation: Observation) -> int | None:
        return self._greedy.act(observation | {"beta": self._betas})


class TrueBetaGreedy(OneBetaGreedy):
    """Greedy that is told each world's hidden betas. It is an oracle, and gets no rank."""

    _told: Array | None = None

    def tell(self, betas: Array) -> None:
        """Take the betas of the world that the next `reset` begins."""
        self._told = betas

    def _betas_to_go_by(self) -> Array:
        if self._told is None:
            raise UnsuitableInstanceError(
                "only a leaderboard can tell this oracle the betas; enter it by its name, "
                "true-beta-greedy"
            )
        told, self._told = self._told, None
        return told
