"""The two files that say what happened: `episodes.csv`, and the actions in `actions.jsonl`.

Both are appended to as episodes finish, the actions first. What follows the last line end is a line
that a kill cut short, and its episode is played again.
"""

import csv
import json
import math
from collections.abc import Iterable, Iterator
from pathlib import Path

from agents.playing.episode import Outcome
from agents.playing.worker import Cell, Task
from agents.support.files import as_text, csv_lines, from_text, write_atomically

EPISODES = "episodes.csv"
ACTIONS = "actions.jsonl"
COLUMNS = (*Cell._fields, "episode", *Outcome._fields[:-1])
_HEADERS = (COLUMNS, COLUMNS[:-2], COLUMNS[:-3])  # of format 4, of 3, and of those before
_MOST_EPISODES = 10**8


class EpisodeFiles:
    """Reads and writes them. Episodes with the same actions share one line of those."""

    def __init__(self, folder: Path) -> None:
        self.episodes_path = folder / EPISODES
        self._actions_path = folder / ACTIONS
        self._actions: dict[str, tuple[int, ...]] = {}

    def append(self, task: Task, outcome: Outcome) -> None:
        if outcome.nodes is not None and outcome.actions_id not in self._actions:
            self._actions[outcome.actions_id] = outcome.nodes
            with self._actions_path.open("ab") as file:
                file.write(_actions_line(outcome.actions_id, outcome.nodes))
        with self.episodes_path.open("ab") as file:
            file.write(csv_lines([_row(task, outcome)]))

    def write(self, episodes: Iterable[tuple[Task, Outcome]]) -> None:
        """Write both anew. No actions go, since a kill between the two may leave the old rows."""
        rows = []
        for task, outcome in episodes:
            rows.append(_row(task, outcome))
            if outcome.nodes is not None:
                self._actions[outcome.actions_id] = outcome.nodes
        lines = (_actions_line(*each) for each in sorted(self._actions.items()))
        write_atomically(self._actions_path, b"".join(lines))
        write_atomically(self.episodes_path, csv_lines([COLUMNS, *rows]))

    def read(self) -> Iterator[tuple[int, Task, Outcome]]:
        """Yield each row with the number of its line."""
        self._read_actions()
        for number, line in _lines(self.episodes_path):
            try:
                values = next(csv.reader([line.decode("utf-8-sig")]))
                if number == 1:
                    header = tuple(values)
                    if header not in _HEADERS:
                        raise ValueError(f"expected the header {','.join(COLUMNS)}")
                elif values:
                    yield number, *self._read_row(values, len(header))
            except (ValueError, csv.Error) as error:
                raise self.error(number, error) from None

    def error(self, line: int, problem: object) -> ValueError:
        return ValueError(
            f"{self.episodes_path}, line {line}: {problem}; mend the line, or remove a row to have "
            "it played again"
        )

    def _read_row(self, values: list[str], width: int) -> tuple[Task, Outcome]:
        if len(values) != width:
            raise ValueError(f"expected {width} cells, found {len(values)}")
        cells = dict(zip(COLUMNS, values, strict=False))
        actions_id = cells.get("actions_id", "")
        if actions_id and actions_id not in self._actions:
            raise ValueError(f"its actions {actions_id!r} are not in {ACTIONS}")
        cell = Cell(from_text(cells["graph"]), _amount(cells["budget"]), from_text(cells["agent"]))
        outcome = Outcome(
            spread=_count(cells["spread"]),
            cost=_amount(cells["cost"]),
            trials=_count(cells["trials"]),
            seconds=_amount(cells["seconds"]),
            accepted=_count(cells["accepted"]),
            invalid_actions=_count(cells["invalid_actions"]),
            world_seed=_count(cells["world_seed"]),
            actions=cells.get("actions", ""),
            actions_id=actions_id,
            curve=tuple(map(_count, cells.get("curve", "").split())),
            nodes=self._actions.get(actions_id),
        )
        return Task(cell, _count(cells["episode"], _MOST_EPISODES)), outcome

    def _read_actions(self) -> None:
        for number, line in _lines(self._actions_path):
            try:
                entry = json.loads(line)
                nodes = tuple(entry["actions"])
                if not isinstance(entry["id"], str) or not set(map(type, nodes)) <= {int}:
                    raise TypeError
            except (ValueError, TypeError, KeyError, RecursionError):
                raise ValueError(
                    f"{self._actions_path}, line {number}: expected an id and a list of whole "
                    "numbers; restore the file from a copy, or remove the line and its rows"
                ) from None
            self._actions[entry["id"]] = nodes


def budget_text(budget: float) -> str:
    """Spell a budget in full precision, and a whole one without its decimal point."""
    return repr(budget).removesuffix(".0")


def _lines(path: Path) -> Iterator[tuple[int, bytes]]:
    content = path.read_bytes() if path.exists() else b""
    return enumerate(content.split(b"\n")[:-1], start=1)


def _count(text: str, limit: int = 2**63) -> int:
    if not 0 <= int(text) < limit:
        raise ValueError(f"expected a count, found {text!r:.60}")
    return int(text)


def _amount(text: str) -> float:
    if not 0 <= float(text) < math.inf:
        raise ValueError(f"expected a finite number of at least 0, found {text!r:.60}")
    return float(text)


def _row(task: Task, outcome: Outcome) -> tuple[object, ...]:
    graph, budget, agent = task.cell
    names = as_text(graph), budget_text(budget), as_text(agent)
    return *names, task.episode, *outcome[:-2], " ".join(map(str, outcome.curve))


def _actions_line(actions_id: str, nodes: tuple[int, ...]) -> bytes:
    return json.dumps({"id": actions_id, "actions": nodes}, separators=(",", ":")).encode() + b"\n"
