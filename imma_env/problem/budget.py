"""The budget rule, for kernels and plain Python alike."""

from typing import Any, Literal, NamedTuple

from imma_env.support.compiling import jitable

BudgetRule = Literal["expected", "hard"]


class Budget(NamedTuple):
    total: float
    slack: float  # sums of costs this close to the total equal it: ten trials at 0.1 use up 1
    hard: bool


def new_budget(total: float, rule: BudgetRule) -> Budget:
    return Budget(total, 1e-12 * total, rule == "hard")


@jitable
def is_gone(budget: Budget, left: float) -> bool:
    return left <= budget.slack


@jitable
def covers(budget: Budget, left: float, cost: Any) -> Any:
    return cost <= left + budget.slack


@jitable
def allows(budget: Budget, left: float, cost: Any) -> Any:
    """Tell whether a trial is legal, for one cost or an array, while the budget is not gone."""
    return covers(budget, left, cost) | (not budget.hard)


@jitable
def trial_chance(budget: Budget, left: float, cost: float) -> float:
    """Return the probability that a legal trial happens."""
    return 1.0 if covers(budget, left, cost) else left / cost
