"""A test set: many instances that are one entry of a leaderboard."""

from typing import Any

from agents.playing.episode import episode_seeds
from imma_env import GeneratedInstances, Instance
from imma_env.graphs.families import NUMPY_FAMILIES
from imma_env.support.arrays import digest
from imma_env.support.draws import named_stream

_HASHED_INSTANCES = 8  # of a generated set


class _WithoutNetworkX(GeneratedInstances):
    families = NUMPY_FAMILIES


# The names under which a results folder or a suite has a generated set.
GENERATED = "imma:generated"
OF_THE_STANDARD = "imma:generated-standard"
GENERATORS = {GENERATED: GeneratedInstances, OF_THE_STANDARD: _WithoutNetworkX}


class TestSet:
    """Gives each episode its instance.

    Attributes:
        size: The length of a list, which begins again at its end, or None if it is generated.
    """

    __test__ = False  # for pytest

    def __init__(self, source: GeneratedInstances | list[Instance]) -> None:
        self.source = source
        self.size = len(source) if isinstance(source, list) else None

    def instance(self, seed: int, episode: int) -> Instance:
        if isinstance(self.source, list):
            return self.source[episode % len(self.source)]
        # A stream of its own, so that no seed of a training run draws these graphs.
        return self.source(named_stream(episode_seeds(seed, episode).world, "test instance"))

    def sample(self) -> list[Instance]:
        """Return all of a list, or the first few of a generated set."""
        return [self.instance(0, episode) for episode in range(self.size or _HASHED_INSTANCES)]

    def fingerprint(self, sample: list[Instance]) -> str:
        ranges = (
            [] if isinstance(self.source, list) else [self.source.num_nodes, self.source.budget]
        )
        ends = [float(end) for each in ranges for end in each]
        return digest(ends, *(instance.fingerprint for instance in sample))

    def ranges(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """Return the lowest and the highest number of nodes, and of the budget."""
        if not isinstance(self.source, list):
            return self.source.num_nodes, self.source.budget
        nodes = [instance.graph.num_nodes for instance in self.source]
        budgets = [instance.budget for instance in self.source]
        return (min(nodes), max(nodes)), (min(budgets), max(budgets))


def as_test_set(source: Any) -> TestSet | None:
    """Return the test set that a user's source is, if it is one."""
    if isinstance(source, GeneratedInstances):
        return TestSet(source)
    if not isinstance(source, list | tuple) or not any(isinstance(x, Instance) for x in source):
        return None
    if others := [member for member in source if not isinstance(member, Instance)]:
        raise TypeError(
            f"a test set holds only instances, such as env.instance, got {others[0]!r:.60}"
        )
    if len({member.diffusion for member in source}) > 1:
        raise ValueError("a test set's instances must share their diffusion; make a set for each")
    return TestSet(list(source))
