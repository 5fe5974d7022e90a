"""The Adaptive-IMMA environment."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, Self

import gymnasium as gym
from gymnasium.error import ResetNeeded

from imma_env.diffusion import DEFAULT_MODEL
from imma_env.graphs.options import Options
from imma_env.graphs.probabilities import EdgeProbability
from imma_env.problem.budget import BudgetRule
from imma_env.problem.distributions import TruncatedNormal, Uniform
from imma_env.problem.episodes import Episodes
from imma_env.problem.factory import PerNode, Recipe
from imma_env.problem.history import spread_graph
from imma_env.problem.instance import Instance, check_instance
from imma_env.problem.observation import (
    INFO_KEYS,
    Observation,
    observation_space,
)
from imma_env.problem.start import Start, read_start
from imma_env.rendering.scene import Scene
from imma_env.support.arrays import Array
from imma_env.support.checks import check_action, unknown_name

if TYPE_CHECKING:
    import networkx

    from imma_env.rendering.viewer import Viewer


class IMMAEnv(gym.Env[Observation, Any]):
    """Ask people, one at a time and within a budget, to start a cascade in a graph.

    ## Action Space
    `Discrete(n)`: the node to ask. A masked action activates no one, wastes the node's
    first-trial cost (or what is left, if less) and sets `info["invalid_action"]`.

    ## Observation Space
    A `Dict` of fresh arrays: `active` (n,) int8, `trials` (n,) int32, `budget` (1,) float32,
    `beta` (n,) float32, `next_cost` (n,) float32 and `action_mask` (n,) int8. Under
    thresholds also `pressure` (n,) float32, the summed weight of the arcs from active nodes.

    ## Rewards
    The number of newly active nodes, so the return is the spread.

    ## Starting State
    No node is active. The reset's seed fixes every trial, every arc or hidden threshold, and the
    last-trial coin. To start at a state instead, in a fresh world that agrees with it, pass
    `options={"observation": ...}`, or `{"active": labels, "trials": {label: count}}` and perhaps
    `"budget"`, which is what is left.

    ## Episode End
    It terminates when the budget is gone or no action is legal. If none is legal from the
    start, the first step ends it, whatever the action. It is never truncated.

    ## Information
    Scalars: `accepted`, `cost` (of this step), `spent`, `spread` and `invalid_action`.

    ## Arguments
    - `graph`, `directed`, `edge_probability`, `normalize`, and `format`, `columns`, `header`,
      `ties`, `part`, `labels` and `encoding`: as for `load_graph`. `graph` may also be a function
      from a NumPy generator to a graph of fixed size, called at each reset.
    - `budget_rule`: under "expected", a trial that costs more than is left happens with
      probability left / cost and ends the episode. "hard" masks such a trial.
    - `beta` (default `TruncatedNormal()`), `max_trials` (5), `cost` (1): a number, an array in
      node order, a mapping or a Series by label.
      Each retry costs `cost_growth` (1.2) times the last.
      Or `cost` is a nodes x trials table, whose width is then the default `max_trials`.
    - `diffusion`: "independent-cascade", or "linear-threshold" with probabilities as weights.
    - `threshold`: hidden, as `Uniform(low, high)` (default 0 to 1), or known and given like `beta`.
    - `nodes`: a table's path or a DataFrame, with labels and any of those four, which it overrides.
    - `node_attributes`: True takes those four from the attributes of the graph's nodes.
    - `instance_seed`, `resample`: random betas and probabilities are drawn once from this seed,
      or at every reset.
    - `invalid_action`: "waste", or "raise" to get a `ValueError` for a masked action.
    """

    metadata: dict[str, Any] = {  # noqa: RUF012
        "render_modes": ["ansi", "rgb_array", "human"],
        "render_fps": 2,
    }
    _row = 0  # of its batch of episodes

    def __init__(
        self,
        graph: Any = "social",
        *,
        directed: bool | None = None,
        edge_probability: EdgeProbability = None,
        budget: float = 50,
        budget_rule: BudgetRule = "expected",
        diffusion: str = DEFAULT_MODEL,
        threshold: PerNode | Uniform | None = None,
        beta: PerNode | TruncatedNormal | Uniform | None = None,
        max_trials: PerNode | None = None,
        cost: PerNode | None = None,
        cost_growth: float | None = None,
        nodes: Any = None,
        node_attributes: bool | None = None,
        instance_seed: int = 0,
        resample: bool = False,
        invalid_action: Literal["waste", "raise"] = "waste",
        render_mode: str | None = None,
        format: str | None = None,
        columns: Sequence[str | int] | None = None,
        header: bool | None = None,
        ties: str | bool | None = None,
        part: str | int | None = None,
        labels: str | None = None,
        encoding: str | None = None,
        normalize: bool = False,
    ) -> None:
        recipe = Recipe(
            graph,
            directed,
            edge_probability,
            budget,
            budget_rule,
            diffusion,
            {"beta": beta, "max_trials": max_trials, "cost": cost, "threshold": threshold},
            cost_growth,
            nodes,
            node_attributes,
            Options(format, columns, header, ties, part, labels, encoding, normalize),
            instance_seed,
            resample,
        )
        self._set_up(recipe.first, recipe if recipe.varies else None, invalid_action, render_mode)

    @classmethod
    def from_instance(
        cls,
        instance: Instance,
        *,
        invalid_action: Literal["waste", "raise"] = "waste",
        render_mode: str | None = None,
    ) -> Self:
        """Make an env of this instance that knows nothing of any other env's world."""
        env = cls.__new__(cls)
        env._set_up(check_instance(instance), None, invalid_action, render_mode)
        return env

    def _set_up(
        self, first: Instance, recipe: Recipe | None, invalid_action: str, render_mode: str | None
    ) -> None:
        if invalid_action not in ("waste", "raise"):
            raise unknown_name("invalid_action", invalid_action, ("waste", "raise"))
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise unknown_name("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self._episodes = Episodes(first, recipe, 1, raises=invalid_action == "raise")
        self._num_nodes = first.graph.num_nodes
        self._asked: list[tuple[int, bool]] = []  # the node and the answer of each step
        self._start: Start | None = None
        self._started = self._running = False
        self._viewer: Viewer | None = None
        self.action_space = gym.spaces.Discrete(self._num_nodes)
        self.observation_space = observation_space(first, varies=recipe is not None)

    @property
    def instance(self) -> Instance:
        """The current episode's instance. It says nothing of the hidden world."""
        return self._episodes.instances[self._row]

    def new_batch(self, count: int) -> Episodes:
        """Make episodes with this env's settings, for the vector env."""
        return Episodes(self.instance, self._episodes.recipe, count, self._episodes.raises)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        start = read_start(self.instance, options)  # first, so that an error changes nothing
        super().reset(seed=seed)
        spent, spread = 0.0, 0
        if start is None:
            self._episodes.restart(0, self.np_random)
        else:
            self._episodes.resume(0, self.np_random, start)
            spent, spread = self.instance.budget - start.left, int(start.active.sum())
        self._start, self._asked = start, []
        self._started = self._running = True
        if self.render_mode == "human":
            self.render()
        info = dict(zip(INFO_KEYS, (False, 0.0, spent, spread, False), strict=True))
        return self._episodes.observe(0), info

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if not self._running:
            when = "after the episode's end" if self._started else "before reset()"
            raise ResetNeeded(f"step() was called {when}; call reset() first")
        node = check_action(action, self._num_nodes)
        episodes = self._episodes
        if episodes.raises:
            episodes.refuse_masked(0, node)

        reward, over, accepted, cost, spent, spread, invalid = episodes.step(0, node)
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
        return episodes.observe(0), reward, over, False, info

    def observe(self) -> Observation:
        """Return the env's own observation of the present state, whatever wraps it."""
        return self._episodes.observe(self._row)

    def action_masks(self) -> Array:
        """Return (n,) bool, true for legal actions, as sb3-contrib asks for them."""
        return self._episodes.state.legal[self._row].astype(bool)

    def spread_graph(self) -> "networkx.DiGraph":
        """Return the active nodes by label, and the arcs that carried the message to them.

        A node has `step`, from 1, and `seed_node`. One that was active at the reset has step 0 and
        no arcs in, and if it had been asked, None as `seed_node`.
        """
        if not self._started:
            raise ResetNeeded("spread_graph() was called before reset(); call reset() first")
        return spread_graph(self.instance, self._episodes.state, self._start, self._asked)

    def render(self) -> Any:
        if self.render_mode is None:
            gym.logger.warn("render() needs a mode, as in gym.make(..., render_mode='ansi')")
            return None
        if not self._started:
            raise ResetNeeded("render() was called before reset(); call reset() first")
        scene = Scene(self.instance, self._episodes.state, self._asked)
        if self.render_mode == "ansi":
            return f"{scene.status()}\n{scene.last_trial()}\n{scene.pressure_line()}"
        if self._viewer is None:
            from imma_env.rendering.viewer import Viewer

            self._viewer = Viewer(self.render_mode == "human", self.metadata["render_fps"])
        return self._viewer.draw(scene)

    def close(self) -> None:
        if self._viewer:
            self._viewer.close()
        self._viewer = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_viewer": None}
