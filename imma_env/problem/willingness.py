"""How people answer: with betas that the campaign knows, or with hidden ones.

Like a diffusion model, each kind is a named tuple whose class picks the code that the step runs.
A kind may keep *beliefs* for each episode, which are all that the observation shows of it.

Under hidden betas no person's beta is ever drawn. A world fixes each group's rate r, and someone
who has said no i times accepts with probability r / (1 + i w). That is what a beta drawn around r
would give, on average, after those answers.
"""

from typing import Any, NamedTuple

import numpy as np

from imma_env.problem.distributions import HiddenBeta
from imma_env.problem.group_rates import YES, RateGrid, expected_rate, posterior, rate_at, rate_grid
from imma_env.support.arrays import Array, frozen
from imma_env.support.compiling import dispatched, implements, inlined, jitable, kernel
from imma_env.support.draws import Key, group_draw, named_stream, trial_draw

KNOWN = -1  # the group of a node whose beta is known, among others whose beta is hidden


class KnownWillingness(NamedTuple):
    """The paper's model: node u accepts each trial with probability beta[u]."""

    beta: Array

    def new_beliefs(self, episodes: int) -> None:
        """There is nothing to learn."""


class Beliefs(NamedTuple):
    """What the answers so far say of hidden betas, for a batch of episodes.

    Attributes:
        chances: (episodes, n) float32, that each node accepts its next trial.
        accepted: (episodes, n) int8, who has said yes.
        answers: (episodes, n) int32, the trials that have been answered.
        counts: (episodes, groups, 1 + most trials) int32, as `group_rates` takes them.
        rates: (episodes, groups), each group's true rate. It is part of the hidden world.
    """

    chances: Array
    accepted: Array
    answers: Array
    counts: Array
    rates: Array


class HiddenWillingness(NamedTuple):
    """Betas that are drawn for each world, and that only the answers tell of.

    Attributes:
        beta: (n,), the chances before any answer.
        group: (n,) int32, each node's group, or `KNOWN`.
        offsets, members: Group g is members[offsets[g]:offsets[g + 1]].
        own_weight: How much one of a person's own answers counts beside the group's rate.
    """

    beta: Array
    group: Array
    offsets: Array
    members: Array
    own_weight: float
    grid: RateGrid

    def new_beliefs(self, episodes: int) -> Beliefs:
        num_nodes = len(self.beta)
        num_groups = len(self.offsets) - 1
        return Beliefs(
            chances=np.tile(self.beta.astype(np.float32), (episodes, 1)),
            accepted=np.zeros((episodes, num_nodes), np.int8),
            answers=np.zeros((episodes, num_nodes), np.int32),
            counts=np.zeros((episodes, num_groups, len(self.grid.log_likelihoods)), np.int32),
            rates=np.zeros((episodes, num_groups)),
        )

    def beliefs_after(self, answers: Array, accepted: Array) -> Beliefs:
        """Return the beliefs of one episode with these answers. Its rates mean nothing."""
        beliefs = self.new_beliefs(1)
        begin_answers(self, beliefs, 0, np.uint64(0), answers, accepted)
        return beliefs


def hidden_willingness(
    prior: HiddenBeta, beta: Array, group: Array, most_trials: int
) -> HiddenWillingness:
    hidden = np.flatnonzero(group != KNOWN)
    members = hidden[np.argsort(group[hidden], kind="stable")]
    offsets = np.concatenate([[0], np.bincount(group[hidden]).cumsum()])
    return HiddenWillingness(
        beta=beta,
        group=group,
        offsets=frozen(offsets, np.int64),
        members=frozen(members, np.int64),
        own_weight=prior.own_weight,
        grid=rate_grid(prior, most_trials),
    )


@dispatched
def begin_answers(
    willingness: Any, beliefs: Any, row: int, key: Key, answers: Array, accepted: Array
) -> None:
    """Set an episode's beliefs to these answers, and draw a world that agrees with them."""


@dispatched
def answer(willingness: Any, beliefs: Any, row: int, key: Key, node: int, earlier: int) -> bool:
    """Return whether a node accepts its trial after `earlier` noes, and learn from that."""
    raise NotImplementedError


@implements(answer, KnownWillingness)
def _answer_known(
    willingness: KnownWillingness, beliefs: None, row: int, key: Key, node: int, earlier: int
) -> bool:
    return trial_draw(key, node, earlier) < willingness.beta[node]


@implements(answer, HiddenWillingness)
def _answer_hidden(
    willingness: HiddenWillingness, beliefs: Beliefs, row: int, key: Key, node: int, earlier: int
) -> bool:
    group = willingness.group[node]
    chance = willingness.beta[node]
    if group != KNOWN:
        chance = beliefs.rates[row, group] / (1 + earlier * willingness.own_weight)
    is_yes = trial_draw(key, node, earlier) < chance
    _count_answer(willingness, beliefs, row, node, is_yes)
    if group != KNOWN:
        _update_chances(willingness, beliefs, row, group)
    return is_yes


@implements(begin_answers, HiddenWillingness)
def _begin_hidden(
    willingness: HiddenWillingness,
    beliefs: Beliefs,
    row: int,
    key: Key,
    answers: Array,
    accepted: Array,
) -> None:
    beliefs.accepted[row] = 0
    beliefs.answers[row] = 0
    beliefs.counts[row] = 0
    for node in range(len(answers)):
        beliefs.chances[row, node] = willingness.beta[node]
        for trial in range(answers[node]):
            is_yes = accepted[node] != 0 and trial == answers[node] - 1
            _count_answer(willingness, beliefs, row, node, is_yes)
    _draw_rates(willingness, beliefs, row, key)


@kernel
def _draw_rates(willingness: HiddenWillingness, beliefs: Beliefs, row: int, key: Key) -> None:
    """Draw each group's rate, given its answers so far."""
    grid, counts = willingness.grid, beliefs.counts[row]
    prior = np.exp(grid.log_prior)
    for group in range(len(willingness.offsets) - 1):
        probabilities = prior
        if counts[group].any():
            probabilities = posterior(grid, counts[group])
            _update_chances(willingness, beliefs, row, group)
        beliefs.rates[row, group] = rate_at(grid, probabilities, group_draw(key, group))


@inlined
def _count_answer(
    willingness: HiddenWillingness, beliefs: Beliefs, row: int, node: int, is_yes: bool
) -> None:
    group = willingness.group[node]
    if group != KNOWN:
        column = YES if is_yes else 1 + beliefs.answers[row, node]
        beliefs.counts[row, group, column] += 1
    beliefs.answers[row, node] += 1
    beliefs.accepted[row, node] = is_yes


@jitable
def _update_chances(willingness: HiddenWillingness, beliefs: Beliefs, row: int, group: int) -> None:
    """A member's chance is a weighted mean of the group's expected rate and their own answers."""
    rate = expected_rate(willingness.grid, beliefs.counts[row, group])
    weight = willingness.own_weight
    chances, accepted, answers = beliefs.chances[row], beliefs.accepted[row], beliefs.answers[row]
    for node in willingness.members[willingness.offsets[group] : willingness.offsets[group + 1]]:
        chances[node] = (rate + weight * accepted[node]) / (1 + weight * answers[node])


def true_betas(willingness: HiddenWillingness, rates: Array, key: Key, max_trials: Array) -> Array:
    """Draw the betas that a world's people could have, given every answer that it holds for them.

    The world never needs them. A leaderboard does, for the oracle that is told them, which
    must meet the same answers as the agents beside it.
    """
    is_hidden, weight = willingness.group != KNOWN, willingness.own_weight
    rate = willingness.beta.copy()
    rate[is_hidden] = rates[willingness.group[is_hidden]]
    if weight == 0:
        return rate
    noes = _noes_before_a_yes(rate, weight, key, max_trials)
    yeses = np.where(noes < max_trials, 1, 0)
    drawn = named_stream(int(key), "betas").beta(
        rate[is_hidden] / weight + yeses[is_hidden],
        (1 - rate[is_hidden]) / weight + noes[is_hidden],
    )
    rate[is_hidden] = drawn
    return rate


@kernel
def _noes_before_a_yes(rates: Array, own_weight: float, key: Key, max_trials: Array) -> Array:
    noes = np.zeros(len(rates), np.int64)
    for node, rate in enumerate(rates):
        for trial in range(max_trials[node]):
            if trial_draw(key, node, trial) < rate / (1 + trial * own_weight):
                break
            noes[node] += 1
    return noes
