"""The budget rule, for kernels and plain Python alike."""

from typing import Any, Literal, NamedTuple

from imma_env.support.compiling import jitable

BudgetRule = Literal["expected", "hard"]


class Budget(NamedTuple):
    """A budget and its rule.

    Attributes:
        total: What a campaign may spend.
        slack: Sums of costs this close to the total equal it, so ten trials at 0.1 use up 1.
        hard: Whether a trial that costs more than is left is masked. Otherwise it happens with
            probability left / cost.
    """

    total: float
    slack: float
    hard: bool


def new_budget(total: float, rule: BudgetRule) -> Budget:
    return Budget(total, 1e-12 * total, rule == "hard")


@jitable
def is_gone(budget: Budget, left: float) -> bool:
    """Tell whether nothing is left, but for rounding."""
    return left <= budget.slack


@jitable
def covers(budget: Budget, left: float, cost: Any) -> Any:
    """Tell whether what is left pays for a cost, or for each of an array, in full."""
    return cost <= left + budget.slack


@jitable
def allows(budget: Budget, left: float, cost: Any) -> Any:
    """Tell whether a trial is legal, for one cost or an array, while the budget is not gone."""
    return covers(budget, left, cost) | (not budget.hard)


@jitable
def trial_chance(budget: Budget, left: float, cost: float) -> float:
    """Return the probability that a legal trial happens."""
    return 1.0 if covers(budget, left, cost) else left / cost
