"""A batch of episodes in progress: what the single and the vector env are both made of."""

from typing import Any

import numpy as np

from imma_env.problem.factory import InstanceFactory
from imma_env.problem.instance import Instance
from imma_env.problem.observation import Observation
from imma_env.problem.start import StartState
from imma_env.problem.state import State, new_state, rules_of
from imma_env.problem.step import end_wave, restart, resume, step, step_all
from imma_env.problem.willingness import HiddenWillingness, true_betas
from imma_env.support.arrays import Array
from imma_env.support.compiling import bound_to_types
from imma_env.support.draws import draw, new_key
from imma_env.support.hints import hint
from imma_env.support.unpickling import OwnsItsArrays


class MaskedActionError(ValueError):
    """A masked action under invalid_action="raise". A wrapper may put its own action in."""

    def __init__(self, action: int, reason: str, row: int) -> None:
        super().__init__(action, reason, row)
        self.action = action
        self.reason = reason
        self.row = row

    def __str__(self) -> str:
        return (
            f"action {self.action} is masked: {self.reason}; "
            f"choose where action_mask is 1, or pass {hint(invalid_action='waste')}"
        )


class EpisodeBatch(OwnsItsArrays):
    """Holds each episode's instance and state, and calls the kernels that change them.

    Attributes:
        factory: Draws an instance at each reset, or is None if all episodes share one.
        raises: Whether a masked action is an error.
        instances: Each episode's instance.
        state: The episodes' state, the hidden world included.
        observations: The batch's observation, as views of the state that change with it.
    """

    def __init__(
        self, first: Instance, factory: InstanceFactory | None, size: int, raises: bool
    ) -> None:
        self.factory = factory
        self.raises = raises
        self.instances = [first] * size
        self.state = new_state(first, size)
        self._beta = np.tile(first.beta.astype(np.float32), (size, 1))
        self._bind()

    def restart(self, row: int, rng: np.random.Generator) -> None:
        """Begin an episode with no node active, and with a new instance if instances vary."""
        key = new_key(rng)
        if self.factory:
            instance = self.factory.redraw(int(new_key(rng)))
            self.instances[row] = instance
            self._rules[row] = rules_of(instance)
            self._make_room_for_groups(instance)
            self._beta[row] = instance.beta
        self._restart(self._rules[row], self.state, row, key)

    def resume(self, row: int, rng: np.random.Generator, start: StartState) -> None:
        """Begin an episode at a state. It keeps its instance, since the state is one of its own."""
        resume(self._rules[row], self.state, row, key_at_a_state(new_key(rng)), start)

    def step(self, row: int, node: int) -> tuple[Any, ...]:
        """Step one episode, and return what the kernel `step` does."""
        return self._step(self._rules[row], self.state, row, node)

    def end_wave(self, row: int) -> tuple[Any, ...]:
        """Let one episode's pending answers come, and return what the kernel `step` does."""
        return end_wave(self._rules[row], self.state, row)

    def true_betas(self, row: int) -> Array:
        """Return the betas of an episode's hidden world. No ranked agent may be given them."""
        instance, beliefs = self.instances[row], self.state.beliefs
        if not isinstance(instance.willingness, HiddenWillingness) or beliefs is None:
            return instance.beta
        key = self.state.status["key"][row]
        return true_betas(instance.willingness, beliefs.rates[row], key, instance.max_trials)

    def step_all(self, nodes: Array) -> None:
        """Step every episode that is not over."""
        if self.factory is None:
            step_all(self._rules[0], self.state, nodes)
        else:
            for row in np.flatnonzero(~self.state.status["over"]).tolist():
                self.step(row, nodes[row])

    def observe(self, row: int) -> Observation:
        """Return one episode's observation, in arrays of its own."""
        if row == 0:
            return {key: values.copy() for key, values in self._first_row}
        return {key: values[row].copy() for key, values in self.observations.items()}

    def refuse_masked(self, row: int, node: int) -> None:
        """Raise a `MaskedActionError` if a node may not be asked, though another may."""
        state, instance = self.state, self.instances[row]
        if state.legal[row, node] or not state.status["legal_actions"][row]:
            return
        if state.active[row, node]:
            reason = "is already active"
        elif state.waves is not None and state.waves.pending[row, node]:
            reason = "has not answered yet"
        elif state.trials[row, node] >= instance.max_trials[node]:
            reason = "has no trials left"
        else:
            reason = "costs more than is left"
        raise MaskedActionError(node, f"node {instance.graph.labels[node]!r} {reason}", row)

    def _make_room_for_groups(self, instance: Instance) -> None:
        """A new graph may have more groups than any before it."""
        beliefs = self.state.beliefs
        if beliefs is None or instance.group is None:
            return
        lacking = int(instance.group.max()) + 1 - beliefs.rates.shape[1]
        if lacking > 0:
            counts = np.pad(beliefs.counts, [(0, 0), (0, lacking), (0, 0)])
            rates = np.pad(beliefs.rates, [(0, 0), (0, lacking)])
            self.state = self.state._replace(beliefs=beliefs._replace(counts=counts, rates=rates))

    def _bind(self) -> None:
        """Make what refers to the state or to compiled code, and so is left out of a pickle."""
        state = self.state
        self.observations = observed_views(state, self.instances[0], self._beta)
        # The single env observes at every step, and indexing anew would take a tenth of that.
        self._first_row = [(key, values[0]) for key, values in self.observations.items()]
        rules = {instance: rules_of(instance) for instance in set(self.instances)}
        self._rules = [rules[instance] for instance in self.instances]
        self._step = bound_to_types(step, self._rules[0], state, 0, 0)
        self._restart = bound_to_types(restart, self._rules[0], state, 0, np.uint64(0))

    def __getstate__(self) -> dict[str, Any]:
        bound = ("observations", "_first_row", "_rules", "_step", "_restart")
        return self.__dict__ | dict.fromkeys(bound)

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        super().__setstate__(attributes)
        self._bind()


def key_at_a_state(key: np.uint64) -> np.uint64:
    """Hash again, so that a planner who reuses the real episode's seed gets another world."""
    return np.uint64(draw(key, 0))


def observed_views(state: State, instance: Instance, known_beta: Array) -> Observation:
    """Return a batch's observation, as views of its state and in the order of the space."""
    observations = {
        "action_mask": state.legal,
        "active": state.active,
        "beta": known_beta,
        "budget": state.budget_left,
        "next_cost": state.next_cost,
        "trials": state.trials,
    }
    for index, key in enumerate(instance.model.observed):
        observations[key] = state.observed[:, index]
    if state.beliefs is not None:
        observations["beta"] = state.beliefs.chances
        observations["accepted"] = state.beliefs.accepted
    if state.waves is not None:
        observations["pending"] = state.waves.pending
    return dict(sorted(observations.items()))
