"""The whole command line of `train.py`."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal

from agents.cli.flags import Count, EnvFlags, Number, Word
from imma_env.support.checks import must_be, whole_number

_NOT_SETTINGS = ("out", "resume", "overwrite", "threads", "device")
DEFAULTS: dict[str, dict[str, Any]] = {  # where they differ from those of ppo
    "gnn": {"steps": 24_000, "checkpoints": 6, "hidden_units": 48, "learning_rate": 3e-3},
    "mpnn": {
        "steps": 240_000,
        "checkpoints": 4,
        "hidden_units": 32,
        "learning_rate": 3e-3,
        "gamma": 0.9,
        "entropy": 0.03,
    },
    "specialist": {"steps": 3_000_000, "learning_rate": 0.1, "entropy": 0.08},
}
UNUSED = {
    "ppo": ("device",),
    "gnn": ("gamma", "gae_lambda", "entropy", "device"),
    "mpnn": ("gae_lambda",),
    "specialist": ("gamma", "gae_lambda", "hidden_units", "device"),
}


@dataclass
class _TrainingFlags:
    policy: Literal["ppo", "gnn", "mpnn", "specialist"] = "ppo"
    """ppo: a small scorer trained with PPO. gnn: a graph network that imitates search. mpnn: a
    plain graph network, trained from reward for the cascade or for --diffusion. specialist: a
    policy for one instance, trained from reward."""
    env: Word = None
    """An env id to train on instead, such as IMMA-Tiny-v0."""
    graph: Word = None
    """A data set's name or a file to train on instead."""
    budget: Number = None
    """The budget of every episode. Default: the env's own."""
    steps: int = 300_000
    """Env steps, rounded up to whole rollouts. For gnn 24000, for mpnn 240000, and for
    specialist up to 3000000."""
    seed: int = 0
    """The random seed. One seed gives one result."""
    out: Path = Path("runs/default")
    """The folder for checkpoints, logs and the learning curve."""
    resume: bool = False
    """Go on from the last checkpoint in --out, with the settings stored there."""
    overwrite: bool = False
    """Replace the run in --out."""
    threads: Count = None
    """How many threads to use. Default: one for each core. The weights are the same for any."""
    device: str = "cpu"
    """Where mpnn's network trains, such as cuda. Only cpu has been tried."""
    checkpoints: int = 10
    """How many times to evaluate and save. For gnn 6, and for mpnn 4."""
    eval_episodes: Count = None
    """Episodes of each evaluation. Default: up to 1000, fewer for large graphs and short runs."""
    hidden_units: int = 16
    """The width of the network. For gnn 48, and for mpnn 32."""
    learning_rate: float = 1e-3
    """Adam's first step size; it falls to zero. For gnn and mpnn 0.003, for specialist 0.1."""
    gamma: float = 0.97
    """The discount factor. For mpnn 0.9."""
    gae_lambda: float = 1.0
    """PPO's lambda of advantage estimation. Below 1, the critic's bias makes the policy worse."""
    entropy: float = 0.0
    """The weight of the entropy bonus. For mpnn 0.03, and for specialist 0.08 at first."""


@dataclass
class TrainConfig(EnvFlags, _TrainingFlags):
    """Train a policy. By default ppo, gnn and mpnn see only generated graphs, in varied settings;
    specialist needs --env or --graph."""

    def __post_init__(self) -> None:
        for name, limit in (("steps", 10**12), ("checkpoints", 10**5), ("hidden_units", 4096)):
            whole_number(name, getattr(self, name), 1, limit)
        whole_number("seed", self.seed, 0)
        if self.eval_episodes is not None:
            whole_number("eval_episodes", self.eval_episodes, 1, 10**6)
        for name in ("learning_rate", "gamma", "gae_lambda", "entropy"):
            if not 0 <= getattr(self, name) <= 1:
                raise must_be(name, "in [0, 1]", getattr(self, name))
        if self.resume and self.overwrite:
            raise ValueError("--resume and --overwrite contradict each other; give one")

    def settings(self) -> dict[str, Any]:
        """Return all that decides the result, as JSON holds it."""
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in asdict(self).items()
            if name not in _NOT_SETTINGS
        }

    def given_arguments(self) -> dict[str, Any]:
        """Return the env's arguments that flags have set."""
        given = self.env_arguments()
        if self.budget is not None:
            given["budget"] = self.budget
        if self.env and self.graph:
            given["graph"] = self.graph
        return given
