"""The Adaptive-IMMA environment."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, Self, cast

import gymnasium as gym
from gymnasium.error import ResetNeeded

from imma_env.diffusion import DEFAULT_MODEL
from imma_env.graphs.options import ReadOptions
from imma_env.graphs.probabilities import EdgeProbability
from imma_env.problem.budget import BudgetRule
from imma_env.problem.distributions import HiddenBeta, TruncatedNormal, Uniform
from imma_env.problem.episodes import EpisodeBatch
from imma_env.problem.factory import InstanceFactory, InstanceSettings
from imma_env.problem.history import Step, spread_graph
from imma_env.problem.instance import Instance, check_instance
from imma_env.problem.observation import INFO_KEYS, Observation, observation_space
from imma_env.problem.per_node import PerNode
from imma_env.problem.start import StartState, read_start
from imma_env.rendering.scene import Scene
from imma_env.support.arrays import Array
from imma_env.support.checks import check_action, unknown_name

if TYPE_CHECKING:
    import networkx

    from imma_env.rendering.viewer import Viewer


class IMMAEnv(gym.Env[Observation, Any]):
    """Ask people, one at a time and within a budget, to start a cascade in a graph.

    **Action.** `Discrete(n)`: the node to ask. A masked action activates no one, wastes the node's
    first-trial cost (or what is left, if less) and sets `info["invalid_action"]`.

    **Observation.** A `Dict` of fresh arrays: `active` (n,) int8, `trials` (n,) int32, `budget`
    (1,) float32, `beta` (n,) float32, `next_cost` (n,) float32 and `action_mask` (n,) int8. Under
    thresholds there is also `pressure` (n,) float32, the summed weight of arcs from active nodes.
    Hidden betas add `accepted` (n,) int8, and waves add `pending` (n,) int8.

    **Reward.** The number of newly active nodes, so the return is the spread.

    **End.** An episode terminates when the budget is gone or no action is legal. If none is legal
    from the start, the first step ends it, whatever the action. It is never truncated.

    **Info.** The scalars `accepted`, `cost` (of this step), `spent`, `spread` and `invalid_action`.
    In waves, `accepted` is the number of yeses that came in this step.

    A value for each node may be one number, an array in node order, or a mapping or pandas Series
    by label.

    Args:
        graph: Any source that `load_graph` takes. It may also be a function from a NumPy generator
            to a graph of fixed size, which is called at each reset.
        directed: As for `load_graph`.
        edge_probability: As for `load_graph`.
        budget: What a campaign may spend.
        budget_rule: Under "expected", a trial that costs more than is left happens with
            probability left / cost, and ends the episode. "hard" masks such a trial.
        wave: How many people are asked before their answers come. Each trial is still one step,
            and is paid for at once. The answers, their spread and the reward come together, when
            the wave is full or nothing more can be asked. Under "all" no wave is ever full.
        diffusion: "independent-cascade", or "linear-threshold" with the probabilities as weights.
        threshold: A value for each node makes thresholds known. `Uniform(low, high)` hides them,
            and draws them anew in each world. By default `Uniform(0, 1)`.
        beta: The chance that a node accepts one trial: a value for each node, or a distribution
            to draw those from. By default `TruncatedNormal()`. A `HiddenBeta` hides them, and the
            observation then shows each node's chance given every answer so far.
        group: Under hidden betas, the name of each node's group: an array in node order, a mapping
            by label, the heading of a column of `nodes`, or "imma:communities" for the graph's
            communities. By default the column `group`, or else one group of all.
        max_trials: How often each node may be asked. By default 5, or the width of a `cost` table.
        cost: The cost of each node's first trial, by default 1. It may also be a table with a row
            for each node and a column for each trial.
        cost_growth: The factor by which each retry costs more than the last. By default 1.2.
        nodes: The path of a table, or a DataFrame, with labels and any of `beta`, `cost`,
            `max_trials`, `threshold` and `group`. It overrides those arguments.
        keep_isolated: Whether to add the people of that table who have no tie to the graph.
        node_attributes: Whether to take beta, cost, max_trials and threshold from the attributes of
            the graph's nodes. By default each is taken unless its argument is given.
        instance_seed: The seed from which random betas and probabilities are drawn.
        resample: Whether to draw them anew at every reset instead.
        invalid_action: "waste", or "raise" to get a `ValueError` for a masked action.
        render_mode: "ansi", "rgb_array" or "human".
        format: As for `load_graph`, like `columns`, `header`, `ties`, `part`, `labels`, `encoding`,
            `normalize`, `reverse`, `nobody` and `check`.

    Raises:
        ValueError: If an argument or a file is faulty. The message names it, and says what to do.
        FileNotFoundError: If a file or a data set is missing.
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
        wave: int | Literal["all"] = 1,
        diffusion: str = DEFAULT_MODEL,
        threshold: PerNode | Uniform | None = None,
        beta: PerNode | TruncatedNormal | Uniform | HiddenBeta | None = None,
        group: Any = None,
        max_trials: PerNode | None = None,
        cost: PerNode | None = None,
        cost_growth: float | None = None,
        nodes: Any = None,
        keep_isolated: bool = False,
        node_attributes: bool | None = None,
        instance_seed: int = 0,
        resample: bool = False,
        invalid_action: Literal["waste", "raise"] = "waste",
        render_mode: str | None = None,
        format: str | None = None,
        columns: Sequence[Any] | None = None,
        header: bool | None = None,
        ties: str | bool | None = None,
        part: str | int | None = None,
        labels: str | None = None,
        encoding: str | None = None,
        normalize: bool = False,
        reverse: bool = False,
        nobody: Sequence[str | int] | None = None,
        check: bool = True,
    ) -> None:
        reading = ReadOptions(
            format, columns, header, ties, part, labels, encoding, normalize, reverse, nobody, check
        )
        settings = InstanceSettings(
            graph=graph,
            directed=directed,
            edge_probability=edge_probability,
            reading=reading,
            budget=budget,
            budget_rule=budget_rule,
            wave=wave,
            diffusion=diffusion,
            threshold=threshold,
            beta=beta,
            group=group,
            max_trials=max_trials,
            cost=cost,
            cost_growth=cost_growth,
            nodes=nodes,
            keep_isolated=keep_isolated,
            node_attributes=node_attributes,
            instance_seed=instance_seed,
            resample=resample,
        )
        factory = InstanceFactory(settings)
        self._set_up(
            factory.first, factory if factory.varies else None, invalid_action, render_mode
        )

    @classmethod
    def from_instance(
        cls,
        instance: Instance,
        *,
        invalid_action: Literal["waste", "raise"] = "waste",
        render_mode: str | None = None,
    ) -> Self:
        """Make an env of this instance that knows nothing of any other env's world.

        Args:
            instance: Such as another env's `unwrapped.instance`.
            invalid_action: As for the class.
            render_mode: As for the class.

        Returns:
            A new env, with no wrappers.
        """
        env = cls.__new__(cls)
        env._set_up(check_instance(instance), None, invalid_action, render_mode)
        return env

    def _set_up(
        self,
        first: Instance,
        factory: InstanceFactory | None,
        invalid_action: str,
        render_mode: str | None,
    ) -> None:
        if invalid_action not in ("waste", "raise"):
            raise unknown_name("invalid_action", invalid_action, ("waste", "raise"))
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise unknown_name("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self._num_nodes = first.graph.num_nodes
        self.action_space = gym.spaces.Discrete(self._num_nodes)
        self.observation_space = observation_space(first, varies=factory is not None)  # type: ignore[assignment]
        self._episodes = EpisodeBatch(first, factory, 1, raises=invalid_action == "raise")
        self._start: StartState | None = None
        self._has_waves = first.wave > 1
        # Each step's node, and the kernel's result or in waves the answers. See `_steps`.
        self._history: list[tuple[int | None, Any]] = []
        self._was_reset = False
        self._is_running = False
        self._viewer: Viewer | None = None

    @property
    def instance(self) -> Instance:
        """The current episode's instance. It says nothing of the hidden world."""
        return self._episodes.instances[self._row]

    def new_batch(self, count: int) -> EpisodeBatch:
        """Make episodes with this env's settings. This is for the vector env's own use."""
        return EpisodeBatch(self.instance, self._episodes.factory, count, self._episodes.raises)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin an episode.

        Args:
            seed: Fixes the world: every answer, every arc or hidden threshold, and the last
                trial's coin.
            options: By default no node is active. To start at a state instead, in a fresh world
                that agrees with it, pass `{"observation": ...}`, or `{"active": labels, "trials":
                {label: count}}` and perhaps `"accepted": labels` and `"pending": labels`. With
                either, `"budget"` may say what is left.

        Returns:
            The observation and the info.

        Raises:
            ValueError: If no world agrees with the state. The env then stays as it was.
        """
        start = read_start(self.instance, options)  # first, so that an error changes nothing
        super().reset(seed=seed)
        info = {"accepted": False, "cost": 0.0, "spent": 0.0, "spread": 0, "invalid_action": False}
        if self._has_waves:
            info["accepted"] = 0
        if start is None:
            self._episodes.restart(0, self.np_random)
        else:
            self._episodes.resume(0, self.np_random, start)
            info["spent"] = self.instance.budget - start.budget_left
            info["spread"] = int(start.active.sum())
        self._start = start
        self._history = []
        self._was_reset = True
        self._is_running = True
        if self.render_mode == "human":
            self.render()
        return self._episodes.observe(0), info

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Ask one node.

        Args:
            action: The node's number.

        Returns:
            The observation, the reward, whether the episode has ended, False, and the info.

        Raises:
            ValueError: If the action is no node, or is masked under `invalid_action="raise"`.
            gymnasium.error.ResetNeeded: Before a reset, and after the episode's end.
        """
        if not self._is_running:
            raise self._reset_needed("step")
        node = check_action(action, self._num_nodes)
        episodes = self._episodes
        if episodes.raises:
            episodes.refuse_masked(0, node)
        return self._report(node, episodes.step(0, node))

    def end_wave(self) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Let the pending answers come now, though the wave is not full.

        This is for a campaign that stops early, and so that its last trials are not lost. It is
        no action: an agent on a leaderboard cannot use it to see answers sooner.

        Returns:
            What `step` does. If no one is pending, nothing changes.

        Raises:
            gymnasium.error.ResetNeeded: Before a reset, and after the episode's end.
        """
        if not self._is_running:
            raise self._reset_needed("end_wave")
        return self._report(None, self._episodes.end_wave(0))

    def _report(
        self, node: int | None, result: tuple[Any, ...]
    ) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Note what the kernel has done, and put it in Gymnasium's form."""
        reward, is_over, accepted, cost, spent, spread, is_invalid = result
        self._is_running = not is_over
        if self._has_waves:
            self._history.append((node, self._answers_of_wave()))
        else:
            accepted = accepted > 0
            self._history.append((node, result))
        if self.render_mode == "human":
            self.render()
        info = {
            "accepted": accepted,
            "cost": cost,
            "spent": spent,
            "spread": spread,
            "invalid_action": is_invalid,
        }
        return self._episodes.observe(0), reward, is_over, False, info

    def _answers_of_wave(self) -> dict[int, bool]:
        state = self._episodes.state
        status = state.status[0]
        if state.waves is None or not status["answered"]:
            return {}
        seed_nodes = set(state.queue[: status["accepted"]].tolist())
        asked = state.waves.nodes[0, : status["answered"]].tolist()
        return {node: node in seed_nodes for node in asked}

    def observe(self) -> Observation:
        """Return the env's own observation of the present state, whatever wraps it."""
        return self._episodes.observe(self._row)

    def action_masks(self) -> Array:
        """Return (n,) bool, true for legal actions, as sb3-contrib asks for them."""
        return self._episodes.state.legal[self._row].astype(bool)

    def spread_graph(self) -> "networkx.DiGraph":
        """Say who convinced whom.

        Returns:
            The active nodes by label, and the arcs that carried the message to them. A node has
            `step`, from 1, and `seed_node`, and in waves also `wave`, from 1. One that was active
            at the reset has step 0 and no arcs in. If it had been asked and betas are known, it has
            None as `seed_node`.

        Raises:
            gymnasium.error.ResetNeeded: Before a reset.
        """
        if not self._was_reset:
            raise self._reset_needed("spread_graph")
        return spread_graph(self.instance, self._episodes.state, self._start, self._steps())

    def render(self) -> Any:
        """Show the present state.

        Returns:
            Text under "ansi", a (640, 640, 3) uint8 frame under "rgb_array", and otherwise None.

        Raises:
            gymnasium.error.ResetNeeded: Before a reset.
        """
        if self.render_mode is None:
            gym.logger.warn("render() needs a mode, as in gym.make(..., render_mode='ansi')")
            return None
        if not self._was_reset:
            raise self._reset_needed("render")
        scene = Scene(self.instance, self._episodes.state, self._steps())
        if self.render_mode == "ansi":
            return scene.text()
        if self._viewer is None:
            from imma_env.rendering.viewer import Viewer  # which loads Matplotlib

            self._viewer = Viewer(self.render_mode == "human", self.metadata["render_fps"])
        return self._viewer.draw(scene)

    def close(self) -> None:
        """Close the window, if there is one."""
        if self._viewer:
            self._viewer.close()
        self._viewer = None

    def _steps(self) -> list[Step]:
        """Work out the history when it is wanted, so that a step has less to do."""
        if self._has_waves:
            return [Step(node, answers) for node, answers in self._history]
        steps = []
        for node, (_, _, accepted, cost, _, _, is_invalid) in self._history:
            is_answered = node is not None and cost > 0 and not is_invalid
            steps.append(Step(node, {cast(int, node): accepted > 0} if is_answered else {}))
        return steps

    def _reset_needed(self, method: str) -> ResetNeeded:
        when = "after the episode's end" if self._was_reset else "before reset()"
        return ResetNeeded(f"{method}() was called {when}; call reset() first")

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_viewer": None}


def instance_of(graph: Any, **arguments: Any) -> Instance:
    """Return `IMMAEnv(graph, **arguments).instance`, without the cost of its spaces and state."""
    return _InstanceAlone(graph, **arguments).first


class _InstanceAlone(IMMAEnv):
    def _set_up(self, first: Instance, *_: Any) -> None:
        self.first = first


def at_budget(env: IMMAEnv, budget: float) -> IMMAEnv:
    """Make a new env with all of this one's settings but the budget and the render mode."""
    factory = copy.copy(env._episodes.factory)
    first = replace(factory.first if factory else env.instance, budget=budget)
    if factory:
        factory.first = first
    other = IMMAEnv.__new__(IMMAEnv)
    other._set_up(first, factory, "raise" if env._episodes.raises else "waste", None)
    return other


def true_betas(env: IMMAEnv) -> Array:
    """Look into an env's hidden world, for the unranked mark that is told the betas."""
    return env._episodes.true_betas(env._row)


def play_blindly(env: IMMAEnv, seed: int, nodes: Sequence[int]) -> list[dict[str, Any]]:
    """Ask nodes by number, without the cost of an observation for each.

    Returns:
        The info of each step, and then that of the end of the wave.

    Raises:
        ValueError: If a number is no node's, or comes after the episode's end.
    """
    for node in (min(nodes), max(nodes)) if nodes else ():
        check_action(node, env._num_nodes)
    env.reset(seed=seed)
    env._is_running = False
    results = [env._episodes.step(0, node) for node in nodes]
    if len(results) > 1 and results[-2][1]:
        raise ValueError("the actions go on after the episode's end")
    results.append(env._episodes.end_wave(0))
    return [dict(zip(INFO_KEYS, result[2:], strict=True)) for result in results]
