"""`NodeFeatures` for the native vector env, equal to it to the bit."""

from gymnasium.vector import VectorEnv

from imma_env.features.node_features import NodeFeatureExtractor, feature_names, feature_space
from imma_env.problem.instance import Instance
from imma_env.problem.observation import Observation
from imma_env.support.arrays import Array
from imma_env.vector.wrapper import FeatureWrapper


class VectorNodeFeatures(FeatureWrapper):
    """Observe (num_envs, n, features) float32, with the columns `names` of `NodeFeatures`.

    Args:
        env: What `gym.make_vec` gives for an IMMA id.

    Raises:
        TypeError: If it is another kind of vector env, or its observation has been changed.
    """

    def __init__(self, env: VectorEnv) -> None:
        super().__init__(env)
        first = self._instances[0]
        self._set_table_space(feature_space(first), feature_names(first))
        self._extractor = NodeFeatureExtractor(first, self.num_envs)

    def _set_instance(self, row: int, instance: Instance) -> None:
        self._extractor.set_instance(row, instance)

    def _restart(self, rows: Array) -> None:
        self._extractor.restart(rows)

    def _tables(self, rows: Array, batch: Observation) -> Array:
        return self._extractor.tables(rows, batch)
