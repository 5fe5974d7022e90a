"""`NodeFeatures` for the native vector env, equal to it to the bit."""

from gymnasium.vector import VectorEnv

from imma_env.features.node_features import FeatureExtractor, feature_names, feature_space
from imma_env.problem.observation import Observation
from imma_env.support.arrays import Array
from imma_env.vector.wrapper import FeatureWrapper


class VectorNodeFeatures(FeatureWrapper):
    """Observe (num_envs, n, features) float32, with the columns `names` of `NodeFeatures`."""

    def __init__(self, env: VectorEnv) -> None:
        super().__init__(env)
        first = self._instances[0]
        self._observes(feature_space(first), feature_names(first))
        self._extract = FeatureExtractor(first, self.num_envs)

    def _adopt(self, row: int) -> None:
        self._extract.adopt(row, self._instances[row])

    def _restart(self, rows: Array) -> None:
        self._extract.restart(rows)

    def _features(self, rows: Array, seen: Observation) -> Array:
        return self._extract.batch(rows, seen)
