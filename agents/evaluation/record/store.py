"""A results folder: `settings.json` says what the names mean, and two more files what happened.

Episodes are appended as they finish, and `settings.json` is replaced in one move. So a run that is
killed at any moment leaves a folder that opens.
"""

from collections.abc import Iterable
from copy import copy
from pathlib import Path
from typing import Any, Literal

from agents.evaluation.record import entries
from agents.evaluation.record.entries import GraphRecord
from agents.evaluation.record.episode_files import EpisodeFiles
from agents.playing.episode import Outcome
from agents.playing.identity import AgentRecord
from agents.playing.worker import Cell, Failure, Task
from agents.support.files import read_json, write_json

SETTINGS = "settings.json"
FORMAT = "imma-results"
FORMAT_VERSION = 4
Named = Literal["graph", "agent"]  # the two fields of a cell that hold a name


class Store:
    """One folder's contents.

    Args:
        seed: If None, the folder must exist, and its own is taken.

    Attributes:
        seed: Decides the worlds of all its episodes.
        graphs, agents: What each name stands for, in the order of their first entry.
        methods: The agents that are the runs of each.
        shown: The label of each agent or method in the paper's table and the plots, if not all are.
        versions: Each set of package versions that has written to the folder.
        outcomes: By cell, and then by episode.
        failures: The cells whose latest attempt failed or was skipped, or that were set aside.
        standard: The suite and the version of the standard run that it holds, if it is one.
        shipped_cells: The cells of that standard's reference agents, which `fill_in_standard` adds.
        records_editions: Each edition of the best known sets that its reports have gone by.
    """

    def __init__(self, folder: Path, seed: int | None = None) -> None:
        self.folder = folder
        self.seed = seed or 0
        self.graphs: dict[str, GraphRecord] = {}
        self.agents: dict[str, AgentRecord] = {}
        self.methods: dict[str, list[str]] = {}
        self.shown: dict[str, str] = {}
        self.versions: list[dict[str, str]] = []
        self.outcomes: dict[Cell, dict[int, Outcome]] = {}
        self.failures: dict[Cell, Failure] = {}
        self.standard: dict[str, Any] | None = None
        self.shipped_cells: set[Cell] = set()
        self.records_editions: list[int] = []
        self._settings_path = folder / SETTINGS
        self._files = EpisodeFiles(folder)
        if self._settings_path.exists():
            self._read_settings()
        elif seed is None:
            raise FileNotFoundError(f"{folder} has no {SETTINGS}; name a results folder")
        elif self._files.episodes_path.exists():
            raise FileExistsError(
                f"{self._files.episodes_path} has no {SETTINGS} beside it to say how it was made; "
                "use another --out"
            )
        self._read_episodes()
        if seed is not None and self.seed != seed:
            if self.outcomes:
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

    def cells_of(self, agent: str) -> list[Cell]:
        return [cell for cell in self.cells() if cell.agent == agent]

    def configuration(self) -> dict[str, Any]:
        """Return the seed and the meaning of each name, as JSON holds them."""
        optional = {"standard": self.standard, "methods": self.methods}
        return {
            "seed": self.seed,
            "graphs": {name: entries.graph_entry(record) for name, record in self.graphs.items()},
            "agents": {name: entries.agent_entry(record) for name, record in self.agents.items()},
        } | {key: value for key, value in optional.items() if value}

    def add(self, task: Task, result: Outcome | Failure) -> None:
        """Note one result, and put it on disk at once."""
        if isinstance(result, Failure):
            self.failures.setdefault(task.cell, result)
            self.write_settings()
        else:
            self.outcomes.setdefault(task.cell, {})[task.episode] = result
            self._files.append(task, result)

    def set_aside(self, field: Named, name: str, reason: str, tasks: Iterable[Task] = ()) -> str:
        """Move a graph's or an agent's rows, or just `tasks`, to a new name that gets no rank.

        Returns:
            The new name.
        """
        tasks = tasks or [task for task, _ in self.episodes() if getattr(task.cell, field) == name]
        new_name = self._new_name(field, name, "earlier")
        for old_cell, new_cell in self._move(tasks, field, new_name).items():
            error = self.failures.get(old_cell)
            message = f"{reason} Its last error: {error.message}" if error else reason
            self.failures[new_cell] = Failure("replaced", message)
        self.write()
        return new_name

    def rename_agent(self, name: str) -> str:
        """Give an agent a new name, with all its rows and failures, and return that."""
        new_name = self._new_name("agent", name, "own")
        self._move(
            [task for task, _ in self.episodes() if task.cell.agent == name], "agent", new_name
        )
        for cell in self.cells_of(name):
            self.failures[cell._replace(agent=new_name)] = self.failures.pop(cell)
        for runs in self.methods.values():
            runs[:] = [new_name if run == name else run for run in runs]
        self.write()
        return new_name

    def _new_name(self, field: Named, name: str, word: str) -> str:
        records: dict[str, Any] = self.graphs if field == "graph" else self.agents
        number = 1
        while (new_name := f"{name} ({word} {number})") in records:
            number += 1
        records[new_name] = copy(records[name])
        self.write_settings()
        return new_name

    def _move(self, tasks: Iterable[Task], field: Named, new_name: str) -> dict[Cell, Cell]:
        """Return the new cell of each old one."""
        moved = {}
        for old_cell, episode in tasks:
            new_cell = moved[old_cell] = old_cell._replace(**{field: new_name})  # type: ignore[arg-type]
            self.outcomes.setdefault(new_cell, {})[episode] = self.outcomes[old_cell].pop(episode)
            if not self.outcomes[old_cell]:
                del self.outcomes[old_cell]
        return moved

    def write(self) -> None:
        """Write the files anew."""
        # A name may change its meaning only once its old rows are gone, and no row may precede
        # its name's meaning.
        if not self._settings_path.exists():
            self.write_settings()
        self._files.write(self.episodes())
        self.write_settings()

    def write_settings(self) -> None:
        failures = [cell._asdict() | failure._asdict() for cell, failure in self.failures.items()]
        content = {"format": FORMAT, "format_version": FORMAT_VERSION} | self.configuration()
        content |= {"records_editions": self.records_editions, "versions": self.versions}
        write_json(self._settings_path, content | {"show": self.shown, "failures": failures})

    def _read_settings(self) -> None:
        stored = read_json(self._settings_path, {FORMAT: tuple(range(1, FORMAT_VERSION + 1))})
        try:
            self.seed = stored["seed"]
            self.standard = stored.get("standard")
            self.methods = {name: list(runs) for name, runs in stored.get("methods", {}).items()}
            self.shown = dict(stored.get("show", {}))
            self.versions = stored["versions"]
            self.records_editions = list(stored.get("records_editions", [1]))
            self.graphs, self.agents = entries.read_entries(stored)
            for entry in stored["failures"]:
                cell = Cell(entry["graph"], entry["budget"], entry["agent"])
                self.failures[cell] = Failure(entry["status"], entry["message"])
            if not isinstance(self.seed, int):
                raise TypeError("the seed is no whole number")
            self.cells()
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            problem = f"is damaged ({error!r}); restore it from a copy"
            raise ValueError(f"{self._settings_path} {problem}") from None

    def _read_episodes(self) -> None:
        for line, (cell, episode), outcome in self._files.read():
            if cell.graph not in self.graphs or cell.agent not in self.agents:
                raise self._files.error(line, f"its graph or agent is not in {SETTINGS}")
            if episode in self.outcomes.setdefault(cell, {}):
                raise self._files.error(line, "expected a new episode number")
            self.outcomes[cell][episode] = outcome
