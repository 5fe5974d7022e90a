"""The specialist as an agent."""

import os
from pathlib import Path
from typing import cast

from agents.learning import checkpoint
from agents.learning.specialist.network import RowScorer
from agents.learning.specialist.policy import scores
from agents.protocol import INSTANCE_FLAGS, BaseAgent, UnsuitableInstanceError, WeightsFingerprint
from agents.registry import SPECIALISTS
from imma_env.features.columns import FIRST_ROW
from imma_env.features.shortlist import ShortlistExtractor
from imma_env.problem.observation import Observation
from imma_env.support.arrays import digest


class RowAgent(BaseAgent):
    """Asks the listed node with the highest score. `scorers` go by an instance's fingerprint."""

    def __init__(self, scorers: dict[str, RowScorer]) -> None:
        self._scorers = scorers

    def _prepare(self) -> None:
        if (scorer := self._scorers.get(self.instance.fingerprint)) is None:
            raise UnsuitableInstanceError(
                "its weights are for another graph, budget or setting; for this one run: python "
                f"train.py --policy specialist {INSTANCE_FLAGS} --out RUN, and then enter "
                "specialist,path=RUN"
            )
        self._weights = scorer.weights.detach().numpy(), scorer.biases.detach().numpy()
        self._shortlist = ShortlistExtractor(
            self.instance, len(scorer.nodes), first_nodes=scorer.nodes.numpy()
        )

    def _start(self) -> None:
        self._shortlist.restart(FIRST_ROW)

    def _choose(self, observation: Observation) -> int:
        row = scores(*self._weights, self._shortlist.table(observation)[None]).argmax()
        return int(self._shortlist.nodes[0, row])


class Specialist(RowAgent):
    """Shipped weights for the majority suite, or with `path` a run of --policy specialist.

    `path` may also be a folder of runs, one for each instance, which then play as one agent.
    """

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        runs = _load_runs(SPECIALISTS if path is None else Path(path).expanduser())
        super().__init__({run.record["instance"]: cast(RowScorer, run.scorer) for run in runs})
        self.fingerprint = WeightsFingerprint(digest(*(run.record["sha256"] for run in runs)))
        self.seconds_by_instance = {run.record["instance"]: run.training.seconds for run in runs}
        self.training = max((run.training for run in runs), key=lambda each: each.seconds or 0)


def _run_paths(path: Path) -> list[Path]:
    """Return the runs inside a folder of runs, or else the path itself."""
    if (path / checkpoint.BEST).exists():
        return [path]
    inner_runs = [best.parent for best in sorted(path.glob(f"*/{checkpoint.BEST}"))]
    return inner_runs or [path]


def _load_runs(path: Path) -> list[checkpoint.Checkpoint]:
    """Load the runs at a path, of which no two may be for one instance."""
    runs = []
    path_by_instance: dict[str, Path] = {}
    for run_path in _run_paths(path):
        run = checkpoint.load(run_path, "specialist")
        instance = run.record["instance"]
        if instance in path_by_instance:
            raise ValueError(
                f"path: {path_by_instance[instance]} and {run_path} are for the same instance; "
                "name one of them, or keep each seed's runs in a folder of their own"
            )
        path_by_instance[instance] = run_path
        runs.append(run)
    return runs
