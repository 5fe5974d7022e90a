"""All that can be set of the planner, in one place."""

from typing import NamedTuple

MOST_EFFORT = 10_000  # times the usual work, which is hours for one plan
MOST_RESTARTS = 10_000


class Settings(NamedTuple):
    """How the planner spends its effort. The first three are the options of `search`.

    Effort is counted in arcs and not in time, so that results repeat on any machine.
    """

    moves: int = 20_000
    """The effort. So many times `work_per_move` arcs are the *unit* of the work below."""
    worlds: int = 16
    """In how many draws hidden thresholds are planned for."""
    restarts: int = 1
    """Of how many independent runs the first plan is the best."""
    work_per_move: int = 12_000

    kept_work: float = 1.3
    """The units for a first plan that no answer will upset."""
    first_work: float = 0.1
    """Those for any other first plan."""
    doubling_length: int = 500
    """A first plan of so many nodes gets a second `kept_work`, and others in proportion."""
    most_work: float = 8.0
    """No first plan gets more units, however long it is."""
    mending_work: float = 0.016
    """The units for mending a plan, for each of up to `most_mendings` trials since the last."""
    most_mendings: int = 10
    nodes_per_answer: int = 30
    """A plan is mended once there is a new answer for each so many of its nodes."""
    short_length: int = 27
    """A plan of fewer nodes is mended with less, in proportion."""
    least_work: float = 1e6
    """The arcs that drafts and cutting a plan may take, however low the effort."""

    drafts_factor: float = 20.0
    """Drafts stop once they pass a plan's work by so many times that, or by `drafts_work` units."""
    drafts_work: float = 2.0
    longest_drafted: int = 60
    """A longer plan is mended without drafts, which would take as long as the mending."""

    agents_budgets: tuple[float, ...] = (1.2, 1.5, 2.0, 3.0)
    """The multiples of the budget with which an agent plays, if it gives the starts."""
    starts: int = 3
    """How many overspend, and are annealed down to the budget in `stages`."""
    stages: int = 5
    most_overspending: float = 4.0
    """The last of them spends up to so many budgets, as the tipping starts do."""
    starts_share: float = 0.5
    """Their share of the work. The rest goes to the best of all starts."""
    cold: float = 0.05
    """The first temperature of a run that should stay near its start, in seed nodes' worth."""
    warm: float = 0.4
    """That of the runs of a first plan."""
    hot: float = 0.7
    """That of the second half of a mending."""

    ranked: int = 400
    """The least number of promising nodes. A graph with fewer gets less work."""
    ranking_worlds: int = 100
    """In how many they are ranked under hidden thresholds, within `ranking_work` arcs."""
    ranking_work: float = 2e7
    candidates: int = 12
    """How many are tried for each new node of a plan."""
    most_ruined: int = 12
    """The most nodes that one move takes out."""
    tournament: int = 12
    """Among how many nodes of the plan a move looks for a weak one."""

    last_worlds: tuple[int, ...] = (4, 5, 7, 10, 15, 21, 30, 42)
    """Under hidden thresholds the long run has a round for each of these factors on `worlds`."""
    judging_worlds: int = 16
    """The factor on `worlds` for comparing plans."""
    most_cells: int = 4_000_000
    """The most worlds times nodes that are held. Each takes 40 bytes."""

    margin: float = 0.01
    """By which a plan must beat greedy's, to give up greedy's readiness to try its luck."""
    doubt: float = 0.25
    """The further margin where thresholds have no synergy, since few worlds flatter a plan."""
    least_synergy: float = 0.25
    """With less, there is nothing to plan, unless greedy would take over `greedy_work` arcs."""
    greedy_work: float = 5e6
    """That is for all its choices in one wave, and for each of its worlds."""

    @property
    def unit(self) -> float:
        return float(self.moves * self.work_per_move)
