"""A results folder: `settings.json` says what the names mean, `episodes.csv` what happened."""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import Any, get_type_hints

from agents.evaluation.files import as_text, csv_lines, read_json, write_atomically, write_json
from agents.evaluation.playing.episode import Outcome
from agents.evaluation.playing.worker import Cell, Failure, Task

FORMAT, FORMAT_VERSION = "imma-results", 3
COLUMNS = (*Cell._fields, "episode", *Outcome._fields)
_OUTCOME_TYPES = tuple(get_type_hints(Outcome).values())


class Store:
    """One folder's contents.

    Attributes:
        settings: The seed, and each graph's and agent's fingerprint.
        outcomes: By cell, and then by episode.
        failures: The cells whose latest attempt failed or was skipped.
    """

    def __init__(self, folder: Path, seed: int) -> None:
        self.folder = folder
        self._settings_path, self._table = folder / "settings.json", folder / "episodes.csv"
        self.settings: dict[str, Any] = {"seed": seed, "graphs": {}, "agents": {}, "versions": []}
        self.outcomes: dict[Cell, dict[int, Outcome]] = {}
        self.failures: dict[Cell, Failure] = {}
        if self._settings_path.exists():
            self._read_settings()
        elif self._table.exists():
            raise FileExistsError(
                f"{self._table} has no settings.json beside it to say how it was made; "
                "use another --out"
            )
        if self._table.exists():
            self._read_table()
        if self.outcomes and self.settings["seed"] != seed:
            raise ValueError(
                f"{folder} holds episodes of seed {self.settings['seed']}, not {seed}; "
                "use that seed or another --out"
            )
        self.settings["seed"] = seed

    def add(self, task: Task, result: Outcome | Failure) -> None:
        if isinstance(result, Failure):
            self.failures.setdefault(task.cell, result)
            self._write_settings()
        else:
            self.outcomes.setdefault(task.cell, {})[task.episode] = result
            with self._table.open("ab") as file:
                file.write(csv_lines([_row(task, result)]))

    def set_aside(self, field: str, name: str, why: str, tasks: Iterable[Task] = ()) -> str:
        """Move a graph's or an agent's rows, or just `tasks`, to a new name that gets no rank."""
        known = self.settings[f"{field}s"]
        names = (f"{name} (earlier {number})" for number in range(1, len(known) + 1))
        known[new_name := next(x for x in names if x not in known)] = known[name]
        self._write_settings()
        for task in tasks or [x for x, _ in self.episodes() if getattr(x.cell, field) == name]:
            cell, rows = task.cell._replace(**{field: new_name}), self.outcomes[task.cell]  # type: ignore[arg-type]
            self.outcomes.setdefault(cell, {})[task.episode] = rows.pop(task.episode)
            error = self.failures.get(task.cell)
            message = f"{why} Its last error: {error.message}" if error else why
            self.failures[cell] = Failure("replaced", message)
            if not rows:
                del self.outcomes[task.cell]
        self.write()
        return new_name

    def write(self) -> None:
        """Write everything anew, in an order that does not depend on who finished first."""
        rows = [_row(task, outcome) for task, outcome in self.episodes()]
        # A name may change its meaning only once its old rows are gone, and no row may precede
        # its name's meaning.
        if not self._settings_path.exists():
            self._write_settings()
        write_atomically(self._table, csv_lines([COLUMNS, *rows]))
        self._write_settings()

    def episodes(self) -> list[tuple[Task, Outcome]]:
        return [
            (Task(cell, episode), self.outcomes[cell][episode])
            for cell in self.cells()
            for episode in sorted(self.outcomes.get(cell, ()))
        ]

    def cells(self) -> list[Cell]:
        graphs, agents = list(self.settings["graphs"]), list(self.settings["agents"])
        return sorted(
            self.outcomes.keys() | self.failures.keys(),
            key=lambda cell: (graphs.index(cell.graph), cell.budget, agents.index(cell.agent)),
        )

    def _write_settings(self) -> None:
        failures = [cell._asdict() | failure._asdict() for cell, failure in self.failures.items()]
        header = {"format": FORMAT, "format_version": FORMAT_VERSION}
        write_json(self._settings_path, header | self.settings | {"failures": failures})

    def _read_settings(self) -> None:
        stored = read_json(self._settings_path, {FORMAT: (1, 2, FORMAT_VERSION)})
        try:
            self.settings = {key: stored[key] for key in self.settings}
            for entry in stored["failures"]:
                cell = Cell(*(entry[key] for key in Cell._fields))
                self.failures[cell] = Failure(*(entry[key] for key in Failure._fields))
        except (KeyError, TypeError) as error:
            problem = f"is damaged ({error!r}); restore it from a copy"
            raise ValueError(f"{self._settings_path} {problem}") from None

    def _read_table(self) -> None:
        # What follows the last line end is a row that a kill cut short; it is played again.
        *lines, _ = self._table.read_bytes().split(b"\n")
        for number, line in enumerate(lines, start=1):
            try:
                cells = next(csv.reader([line.decode("utf-8-sig")]))
                if number == 1 and (header := tuple(cells)) not in (COLUMNS, COLUMNS[:-1]):
                    raise ValueError(f"expected the header {','.join(COLUMNS)}")
                if number > 1 and cells:
                    self._read_row(cells, len(header))
            except (ValueError, csv.Error) as error:
                raise ValueError(
                    f"{self._table}, line {number}: {error}; mend the line, or remove a row "
                    "to have it played again"
                ) from None

    def _read_row(self, cells: list[str], width: int) -> None:
        if len(cells) != width:
            raise ValueError(f"expected {width} cells, found {len(cells)}")
        graph, budget, agent, episode, *values = cells
        cell = Cell(graph.removeprefix("'"), float(budget), agent.removeprefix("'"))
        if cell.graph not in self.settings["graphs"] or cell.agent not in self.settings["agents"]:
            raise ValueError("its graph or agent is not in settings.json")
        if int(episode) in self.outcomes.setdefault(cell, {}) or int(episode) < 0:
            raise ValueError("expected a new episode number")
        parsed = (kind(value) for kind, value in zip(_OUTCOME_TYPES, values, strict=False))
        self.outcomes[cell][int(episode)] = Outcome(*parsed)


def budget_text(budget: float) -> str:
    return repr(budget).removesuffix(".0")


def _row(task: Task, outcome: Outcome) -> tuple[object, ...]:
    graph, budget, agent = task.cell
    return as_text(graph), budget_text(budget), as_text(agent), task.episode, *outcome
