"""The Adaptive-IMMA environment."""

import operator
import os
from typing import TYPE_CHECKING, Any, Literal

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded

from imma_env.arrays import Array
from imma_env.checks import unknown_name
from imma_env.compiling import specialized
from imma_env.draws import new_key
from imma_env.graphs.build import EdgeProbability
from imma_env.observation import (
    INFO_KEYS,
    Observation,
    masked_action_error,
    observation_space,
    observe,
)
from imma_env.problem import rules
from imma_env.problem.budget import BudgetRule
from imma_env.problem.distributions import TruncatedNormal
from imma_env.problem.instance import Instance
from imma_env.problem.recipe import PerNode, Recipe
from imma_env.scene import Scene

if TYPE_CHECKING:
    from imma_env.viewer import Viewer


class IMMAEnv(gym.Env[Observation, Any]):
    """Ask people, one at a time and within a budget, to start a cascade in a graph.

    ## Action Space
    `Discrete(n)`: the node to ask. A masked action activates no one, wastes the node's
    first-trial cost (or what is left, if less) and sets `info["invalid_action"]`.

    ## Observation Space
    A `Dict` of fresh arrays: `active` (n,) int8, `trials` (n,) int32, `budget` (1,) float32,
    `beta` (n,) float32, `next_cost` (n,) float32 and `action_mask` (n,) int8.

    ## Rewards
    The number of newly active nodes, so the return is the spread.

    ## Starting State
    No node is active. The reset's seed fixes every trial, every arc and the last-trial coin.

    ## Episode End
    It terminates when the budget is gone or no action is legal. If none is legal from the
    start, the first step ends it, whatever the action. It is never truncated.

    ## Information
    Scalars: `accepted`, `cost` (of this step), `spent`, `spread` and `invalid_action`.

    ## Arguments
    - `graph`, `directed`, `edge_probability`: as for `load_graph`. `graph` may also be a function
      from a NumPy generator to a graph of fixed size, called at each reset.
    - `budget_rule`: under "expected", a trial that costs more than is left happens with
      probability left / cost and ends the episode. "hard" masks such a trial.
    - `beta` (default `TruncatedNormal()`), `max_trials` (5), `cost` (1): a number, an array in
      node order or a mapping by label. Each retry costs `cost_growth` (1.2) times the last.
      Or `cost` is a nodes x trials table, whose width is then the default `max_trials`.
    - `nodes`: the path of a table with labels and any of those three, which it overrides.
    - `instance_seed`, `resample`: random betas and probabilities are drawn once from this seed,
      or at every reset.
    - `invalid_action`: "waste", or "raise" to get a `ValueError` for a masked action.
    """

    metadata: dict[str, Any] = {  # noqa: RUF012
        "render_modes": ["ansi", "rgb_array", "human"],
        "render_fps": 2,
    }

    def __init__(
        self,
        graph: Any = "social",
        *,
        directed: bool | None = None,
        edge_probability: EdgeProbability = None,
        budget: float = 50,
        budget_rule: BudgetRule = "expected",
        beta: PerNode | TruncatedNormal | None = None,
        max_trials: PerNode | None = None,
        cost: PerNode | None = None,
        cost_growth: float | None = None,
        nodes: str | os.PathLike[str] | None = None,
        instance_seed: int = 0,
        resample: bool = False,
        invalid_action: Literal["waste", "raise"] = "waste",
        render_mode: str | None = None,
    ) -> None:
        if invalid_action not in ("waste", "raise"):
            raise unknown_name("invalid_action", invalid_action, ("waste", "raise"))
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise unknown_name("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self._raises = invalid_action == "raise"
        self._recipe = Recipe(
            graph,
            directed,
            edge_probability,
            budget,
            budget_rule,
            {"beta": beta, "max_trials": max_trials, "cost": cost},
            cost_growth,
            nodes,
            instance_seed,
            resample,
        )
        self._use(self._recipe.first)
        self._num_nodes = self.instance.graph.num_nodes
        self._state = rules.new_campaigns(1, self._num_nodes)
        self._step = specialized(rules.step, self._rules, self._state, 0, 0)
        self._asked: list[tuple[int, bool]] = []  # node and answer of each step, for rendering
        self._started = self._running = False
        self._viewer: Viewer | None = None
        self.action_space = gym.spaces.Discrete(self._num_nodes)
        self.observation_space = observation_space(self.instance)

    @property
    def instance(self) -> Instance:
        """The current episode's instance. It says nothing of the hidden world."""
        return self._instance

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        key = new_key(self.np_random)
        if self._recipe.varies:
            self._use(self._recipe.redraw(int(new_key(self.np_random))))
        rules.restart(self._rules, self._state, 0, key)
        self._asked.clear()
        self._started = self._running = True
        if self.render_mode == "human":
            self.render()
        info = dict(zip(INFO_KEYS, (False, 0.0, 0.0, 0, False), strict=True))
        return observe(self._state, self._beta, 0), info

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if not self._running:
            when = "after the episode's end" if self._started else "before reset()"
            raise ResetNeeded(f"step() was called {when}; call reset() first")
        try:
            node = operator.index(action)
        except TypeError:
            node = -1
        if not 0 <= node < self._num_nodes:
            raise ValueError(
                f"action must be an integer from 0 to {self._num_nodes - 1}, got {action!r}"
            )
        state = self._state
        if self._raises and not state.legal[0, node] and state.legal.any():
            raise masked_action_error(self.instance, state, 0, node)

        reward, over, accepted, cost, spent, spread, invalid = self._step(
            self._rules, state, 0, node
        )
        self._running = not over
        self._asked.append((node, accepted))
        if self.render_mode == "human":
            self.render()
        info = {
            "accepted": accepted,
            "cost": cost,
            "spent": spent,
            "spread": spread,
            "invalid_action": invalid,
        }
        return observe(state, self._beta, 0), reward, over, False, info

    def action_masks(self) -> Array:
        """Return (n,) bool, true for legal actions, as sb3-contrib asks for them."""
        return self._state.legal[0].astype(bool)

    def render(self) -> Any:
        if self.render_mode is None:
            gym.logger.warn("render() needs a mode, as in gym.make(..., render_mode='ansi')")
            return None
        if not self._started:
            raise ResetNeeded("render() was called before reset(); call reset() first")
        scene = Scene(self.instance, self._state, self._asked)
        if self.render_mode == "ansi":
            return f"{scene.status()}\n{scene.last_trial()}\n"
        if self._viewer is None:
            from imma_env.viewer import Viewer

            self._viewer = Viewer(self.render_mode == "human", self.metadata["render_fps"])
        return self._viewer.draw(scene)

    def close(self) -> None:
        if self._viewer:
            self._viewer.close()
        self._viewer = None

    def _use(self, instance: Instance) -> None:
        self._instance = instance
        self._rules = rules.compile_rules(instance)
        self._beta = instance.beta.astype(np.float32)[None]

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_viewer": None, "_rules": None, "_step": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._use(self._instance)
        # Copied, because a pickle may come back as read-only views of shared memory.
        self._state = rules.Campaigns(*map(np.array, self._state))
        self._step = specialized(rules.step, self._rules, self._state, 0, 0)
