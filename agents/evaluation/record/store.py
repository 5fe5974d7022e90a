"""A results folder: `settings.json` says what the names mean, and `episodes.csv` what happened.

Episodes are appended as they finish, and `settings.json` is replaced in one move. So a run that is
killed at any moment leaves a folder that opens.
"""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal, get_type_hints

from agents.evaluation.record import entries
from agents.evaluation.record.entries import GraphRecord
from agents.playing.episode import Outcome
from agents.playing.identity import AgentRecord
from agents.playing.worker import Cell, Failure, Task
from agents.support.files import (
    as_text,
    csv_lines,
    from_text,
    read_json,
    write_atomically,
    write_json,
)

FORMAT = "imma-results"
FORMAT_VERSION = 3
COLUMNS = (*Cell._fields, "episode", *Outcome._fields)
_COLUMNS_BEFORE_FORMAT_3 = COLUMNS[:-1]
_OUTCOME_TYPES = tuple(get_type_hints(Outcome).values())
Named = Literal["graph", "agent"]  # the two fields of a cell that hold a name


class Store:
    """One folder's contents.

    Attributes:
        seed: Decides the worlds of all its episodes.
        graphs, agents: What each name stands for, in the order of their first entry.
        versions: Each set of package versions that has written to the folder.
        outcomes: By cell, and then by episode.
        failures: The cells whose latest attempt failed or was skipped, or that were set aside.
        standard: The suite and the version of the standard run that it holds, if it is one.
        shipped_cells: The cells of that standard's reference agents, which `fill_in_standard` adds.
    """

    def __init__(self, folder: Path, seed: int) -> None:
        self.folder = folder
        self.seed = seed
        self.graphs: dict[str, GraphRecord] = {}
        self.agents: dict[str, AgentRecord] = {}
        self.versions: list[dict[str, str]] = []
        self.outcomes: dict[Cell, dict[int, Outcome]] = {}
        self.failures: dict[Cell, Failure] = {}
        self.standard: dict[str, Any] | None = None
        self.shipped_cells: set[Cell] = set()
        self._settings_path = folder / "settings.json"
        self._episodes_path = folder / "episodes.csv"
        if self._settings_path.exists():
            self._read_settings()
        elif self._episodes_path.exists():
            raise FileExistsError(
                f"{self._episodes_path} has no settings.json beside it to say how it was made; "
                "use another --out"
            )
        if self._episodes_path.exists():
            self._read_episodes()
        if self.outcomes and self.seed != seed:
            raise ValueError(
                f"{folder} holds episodes of seed {self.seed}, not {seed}; "
                "use that seed or another --out"
            )
        self.seed = seed

    def cells(self) -> list[Cell]:
        """Return every cell that has episodes or a failure, in the order of the reports."""
        graphs, agents = list(self.graphs), list(self.agents)
        return sorted(
            self.outcomes.keys() | self.failures.keys(),
            key=lambda cell: (graphs.index(cell.graph), cell.budget, agents.index(cell.agent)),
        )

    def episodes(self) -> list[tuple[Task, Outcome]]:
        """Return every stored episode, in an order that does not depend on who finished first."""
        return [
            (Task(cell, episode), self.outcomes[cell][episode])
            for cell in self.cells()
            for episode in sorted(self.outcomes.get(cell, ()))
        ]

    def configuration(self) -> dict[str, Any]:
        """Return the seed and the meaning of each name, as JSON holds them."""
        return {
            "seed": self.seed,
            "graphs": {name: entries.graph_entry(record) for name, record in self.graphs.items()},
            "agents": {name: entries.agent_entry(record) for name, record in self.agents.items()},
        } | ({"standard": self.standard} if self.standard else {})

    def add(self, task: Task, result: Outcome | Failure) -> None:
        """Note one result, and put it on disk at once."""
        if isinstance(result, Failure):
            self.failures.setdefault(task.cell, result)
            self._write_settings()
        else:
            self.outcomes.setdefault(task.cell, {})[task.episode] = result
            with self._episodes_path.open("ab") as file:
                file.write(csv_lines([_row(task, result)]))

    def set_aside(self, field: Named, name: str, reason: str, tasks: Iterable[Task] = ()) -> str:
        """Move a graph's or an agent's rows, or just `tasks`, to a new name that gets no rank.

        Returns:
            The new name.
        """
        records: dict[str, Any] = self.graphs if field == "graph" else self.agents
        number = 1
        while (new_name := f"{name} (earlier {number})") in records:
            number += 1
        records[new_name] = records[name]
        self._write_settings()
        tasks = tasks or [task for task, _ in self.episodes() if getattr(task.cell, field) == name]
        for old_cell, episode in tasks:
            new_cell = old_cell._replace(**{field: new_name})  # type: ignore[arg-type]
            self.outcomes.setdefault(new_cell, {})[episode] = self.outcomes[old_cell].pop(episode)
            if not self.outcomes[old_cell]:
                del self.outcomes[old_cell]
            error = self.failures.get(old_cell)
            message = f"{reason} Its last error: {error.message}" if error else reason
            self.failures[new_cell] = Failure("replaced", message)
        self.write()
        return new_name

    def write(self) -> None:
        """Write both files anew."""
        rows = [_row(task, outcome) for task, outcome in self.episodes()]
        # A name may change its meaning only once its old rows are gone, and no row may precede
        # its name's meaning.
        if not self._settings_path.exists():
            self._write_settings()
        write_atomically(self._episodes_path, csv_lines([COLUMNS, *rows]))
        self._write_settings()

    def _write_settings(self) -> None:
        failures = [cell._asdict() | failure._asdict() for cell, failure in self.failures.items()]
        content = {"format": FORMAT, "format_version": FORMAT_VERSION} | self.configuration()
        write_json(self._settings_path, content | {"versions": self.versions, "failures": failures})

    def _read_settings(self) -> None:
        stored = read_json(self._settings_path, {FORMAT: tuple(range(1, FORMAT_VERSION + 1))})
        try:
            self.seed = stored["seed"]
            self.standard = stored.get("standard")
            self.versions = stored["versions"]
            for name, entry in stored["graphs"].items():
                self.graphs[name] = entries.read_graph(entry)
            for name, entry in stored["agents"].items():
                self.agents[name] = entries.read_agent(entry)
            for entry in stored["failures"]:
                cell = Cell(entry["graph"], entry["budget"], entry["agent"])
                self.failures[cell] = Failure(entry["status"], entry["message"])
        except (KeyError, TypeError, AttributeError) as error:
            problem = f"is damaged ({error!r}); restore it from a copy"
            raise ValueError(f"{self._settings_path} {problem}") from None

    def _read_episodes(self) -> None:
        # What follows the last line end is a row that a kill cut short. It is played again.
        *lines, _ = self._episodes_path.read_bytes().split(b"\n")
        for number, line in enumerate(lines, start=1):
            try:
                values = next(csv.reader([line.decode("utf-8-sig")]))
                if number == 1:
                    header = tuple(values)
                    if header not in (COLUMNS, _COLUMNS_BEFORE_FORMAT_3):
                        raise ValueError(f"expected the header {','.join(COLUMNS)}")
                elif values:
                    self._read_row(values, len(header))
            except (ValueError, csv.Error) as error:
                raise ValueError(
                    f"{self._episodes_path}, line {number}: {error}; mend the line, or remove a "
                    "row to have it played again"
                ) from None

    def _read_row(self, values: list[str], width: int) -> None:
        if len(values) != width:
            raise ValueError(f"expected {width} cells, found {len(values)}")
        graph, budget, agent, episode, *figures = values
        cell = Cell(from_text(graph), float(budget), from_text(agent))
        if cell.graph not in self.graphs or cell.agent not in self.agents:
            raise ValueError("its graph or agent is not in settings.json")
        outcomes = self.outcomes.setdefault(cell, {})
        if int(episode) in outcomes or int(episode) < 0:
            raise ValueError("expected a new episode number")
        parsed = (kind(text) for kind, text in zip(_OUTCOME_TYPES, figures, strict=False))
        outcomes[int(episode)] = Outcome(*parsed)


def budget_text(budget: float) -> str:
    """Spell a budget in full precision, and a whole one without its decimal point."""
    return repr(budget).removesuffix(".0")


def _row(task: Task, outcome: Outcome) -> tuple[object, ...]:
    graph, budget, agent = task.cell
    return as_text(graph), budget_text(budget), as_text(agent), task.episode, *outcome
