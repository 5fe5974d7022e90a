"""Does an agent play as it did? Workers, results folders and `check_agent` all ask that here."""

import enum
from collections.abc import Callable, Iterable, Mapping, Sequence

from agents.playing.episode import Outcome
from agents.playing.worker import Failure, Task

Result = Outcome | Failure
Played = tuple[Task, Result]
Play = Callable[[Sequence[Task]], Iterable[Played]]  # each call builds the agent anew
_REPEATS = 30  # of an episode that differs, since rare randomness takes many


class Finding(enum.Enum):
    """What replays show of an agent. A results folder stores the value."""

    SAME = "checked"
    DIFFERENT = "changed"  # it plays otherwise, and always in the same way
    REMEMBERS = "depends on earlier episodes"
    ERRATIC = "cannot repeat itself"
    UNCHECKED = "unchecked"


def first_difference(played: Iterable[Played], before: Mapping[Task, Result]) -> Played | None:
    """Return the first episode that is not as it was before. Those after it are not played."""
    return next((each for each in played if not agree(before[each[0]], each[1])), None)


def agree(before: Result, now: Result) -> bool:
    """Compare all but the time, and what the rows of an older folder lack."""
    if isinstance(before, Failure) or isinstance(now, Failure):
        return before[0] == now[0]  # the status
    lacking = {name: now[place] for place, name in enumerate(now._fields) if _lacks(before, name)}
    return before._replace(seconds=now.seconds, **lacking) == now  # type: ignore[arg-type]


def _lacks(outcome: Outcome, name: str) -> bool:
    return getattr(outcome, name) == Outcome._field_defaults.get(name, ...)


def check_play(
    play: Play, before: Mapping[Task, Result], samples: Iterable[Sequence[Task]]
) -> Finding | Failure:
    """Play each sample with a new object. If an episode differs, find out why.

    Args:
        before: The agent's episodes, each cell's in the order in which they were played.

    Returns:
        The finding, or the error that the agent now raises.
    """
    for sample in samples:
        if difference := first_difference(play(sample), before):
            task, result = difference
            if isinstance(result, Failure):
                return result if result.status == "failed" else Finding.DIFFERENT
            return _cause(play, before, task)
    return Finding.SAME


def _cause(play: Play, before: Mapping[Task, Result], task: Task) -> Finding:
    """Set a new object's play beside that of one which has played the earlier episodes."""
    history = [each for each in before if each.cell == task.cell]
    history = history[: history.index(task) + 1]
    fresh = dict(play([task]))
    if any(first_difference(play([task]), fresh) for _ in range(_REPEATS)):
        return Finding.ERRATIC
    # Where the history parts from the record, the play with it and without it are both known.
    last, with_history = first_difference(play(history), before) or (task, before[task])
    if not first_difference(play([last]), {last: with_history}):
        return Finding.DIFFERENT
    again = dict(play(history[: history.index(last) + 1]))
    return Finding.REMEMBERS if agree(with_history, again[last]) else Finding.ERRATIC
