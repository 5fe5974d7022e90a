"""A function that scores nodes, such as a graph network, as an agent."""

import functools
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from agents.protocol import Agent, BaseAgent
from imma_env import GraphBatch
from imma_env.features.graph_batch import batch_of
from imma_env.problem.observation import Observation
from imma_env.support.checks import true_or_false


def scoring_agent(function: Callable[[GraphBatch], Any], features: bool = False) -> Agent:
    """Make an agent that asks the legal node with the highest score, and of equals the first.

    Args:
        function: From a `GraphBatch` of one graph to an array or a tensor with a score for each
            node. The agent takes on its name, and its `trained_on`, `is_deterministic` and
            `fingerprint` if it has those. A torch module plays in eval mode, and is left as it was.
        features: As for `graph_batch`.

    Returns:
        The agent. Its `act` raises a `ValueError` for scores of another shape, or for a NaN.
    """
    agent = ScoringAgent(function, features)
    vars(agent)["__name__"] = getattr(function, "__name__", type(function).__name__)
    for name in ("trained_on", "is_deterministic", "fingerprint"):
        if hasattr(function, name):
            setattr(agent, name, getattr(function, name))
    return agent


class ScoringAgent(BaseAgent):
    """Asks the legal node that a function of the batch scores highest."""

    def __init__(self, function: Callable[[GraphBatch], Any], features: bool = False) -> None:
        if not callable(function):
            raise ValueError(f"function must take a batch and give scores, got {function!r:.60}")
        self.function = function
        self.features = true_or_false("features", features)

    def _choose(self, observation: Observation) -> int:
        batch = batch_of(self.instance, observation, self.features)
        with _in_eval_mode(self.function):
            return int(batch.argmax(self.function(batch))[0])


@contextmanager
def _in_eval_mode(function: Any) -> Iterator[None]:
    """Turn off the dropout of the torch modules that a function is, holds or names, for a while."""
    torch = sys.modules.get("torch")
    modules = [x for x in _held_by(function) if isinstance(x, torch.nn.Module)] if torch else []
    modes = {part: part.training for module in modules for part in module.modules()}
    if any(modes.values()):
        for module in modules:
            module.eval()
    try:
        yield
    finally:
        for part, is_training in modes.items():
            if part.training != is_training:
                part.training = is_training


def _held_by(function: Any) -> list[Any]:
    if isinstance(function, functools.partial):
        return [*_held_by(function.func), *function.args, *function.keywords.values()]
    if inspect.isfunction(function):
        names = (function.__globals__.get(name) for name in function.__code__.co_names)
        enclosed = inspect.getclosurevars(function).nonlocals if function.__closure__ else {}
        return [*names, *enclosed.values(), *(function.__defaults__ or ())]
    owner = getattr(function, "__self__", function)
    return [owner, *getattr(owner, "__dict__", {}).values()]
