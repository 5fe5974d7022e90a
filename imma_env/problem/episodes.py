"""A batch of episodes in progress: what the single and the vector env are both made of."""

from typing import Any

import numpy as np

from imma_env.problem import step as rules
from imma_env.problem.factory import Recipe
from imma_env.problem.instance import Instance
from imma_env.problem.observation import Observation
from imma_env.problem.start import Start
from imma_env.support.arrays import Array
from imma_env.support.compiling import specialized
from imma_env.support.draws import draw, new_key


class MaskedActionError(ValueError):
    """A masked action under invalid_action="raise". A wrapper may put its own action in."""

    def __init__(self, action: int, reason: str, row: int) -> None:
        super().__init__(action, reason, row)
        self.action, self.reason, self.row = action, reason, row

    def __str__(self) -> str:
        return (
            f"action {self.action} is masked: {self.reason}; "
            "choose where action_mask is 1, or pass invalid_action='waste'"
        )


class Episodes:
    """Holds each row's instance and state, the hidden world included.

    Attributes:
        recipe: Draws the instances, if they vary.
        raises: Whether a masked action is an error.
        views: The batch's observation, as arrays that change with it.
    """

    def __init__(self, first: Instance, recipe: Recipe | None, count: int, raises: bool) -> None:
        self.recipe, self.raises = recipe, raises
        self.instances = [first] * count
        self.state = rules.new_campaigns(count, first.model)
        self._beta = np.tile(first.beta.astype(np.float32), (count, 1))
        self._bind()

    def restart(self, row: int, rng: np.random.Generator) -> None:
        key = new_key(rng)
        if self.recipe:
            self.instances[row] = instance = self.recipe.redraw(int(new_key(rng)))
            self._rules[row], self._beta[row] = rules.compile_rules(instance), instance.beta
        self._restart(self._rules[row], self.state, row, key)

    def resume(self, row: int, rng: np.random.Generator, start: Start) -> None:
        """Keep the instance, since the state is one of its own."""
        # Hashed again, so that a planner who reuses the real episode's seed gets another world.
        key = np.uint64(draw(new_key(rng), 0))
        rules.resume(self._rules[row], self.state, row, key, start.active, start.trials, start.left)
        if start.is_over:
            rules.close(self.state, row)

    def step(self, row: int, node: int) -> tuple[Any, ...]:
        return self._step(self._rules[row], self.state, row, node)

    def step_all(self, nodes: Array) -> None:
        """Step every episode that is not over."""
        if self.recipe is None:
            return rules.step_all(self._rules[0], self.state, nodes)
        for row in np.flatnonzero(~self.state.ledger["over"]).tolist():
            self.step(row, nodes[row])

    def observe(self, row: int) -> Observation:
        return {key: values[row].copy() for key, values in self.views.items()}

    def refuse_masked(self, row: int, node: int) -> None:
        """Raise a `MaskedActionError` if a node may not be asked, though another may."""
        state, instance = self.state, self.instances[row]
        if state.legal[row, node] or not state.ledger["legal_actions"][row]:
            return
        if state.active[row, node]:
            reason = "is already active"
        elif state.trials[row, node] >= instance.max_trials[node]:
            reason = "has no trials left"
        else:
            reason = "costs more than is left"
        raise MaskedActionError(node, f"node {instance.graph.labels[node]!r} {reason}", row)

    def _bind(self) -> None:
        state = self.state
        self.views = {"action_mask": state.legal, "active": state.active, "beta": self._beta}
        self.views |= {"budget": state.left, "next_cost": state.next_cost}
        self.views |= zip(
            self.instances[0].model.observed, state.observed.swapaxes(0, 1), strict=True
        )
        self.views["trials"] = state.trials
        compiled = {x: rules.compile_rules(x) for x in set(self.instances)}
        self._rules = [compiled[instance] for instance in self.instances]
        self._step = specialized(rules.step, self._rules[0], self.state, 0, 0)
        self._restart = specialized(rules.restart, self._rules[0], self.state, 0, np.uint64(0))

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | dict.fromkeys(("views", "_rules", "_step", "_restart"))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        # Copied, because a pickle may come back as read-only views of shared memory.
        self.state, self._beta = rules.Campaigns(*map(np.array, self.state)), np.array(self._beta)
        self._bind()
