"""What a campaign takes from its table of people, beside the values that the env takes."""

import warnings
from collections.abc import Hashable
from dataclasses import replace

from agents.advice.log import Log
from agents.advice.log.answers import Answer, Vocabulary
from agents.advice.log.headings import Role, role_of
from agents.advice.log.rows import is_marked
from imma_env import Graph
from imma_env.graphs.labels import LabelIndex
from imma_env.graphs.readers.node_table import NodeTable
from imma_env.graphs.readers.text import excerpt
from imma_env.graphs.rows import Column

_BARS = {Role.EXCLUDED: Answer.EXCLUDED, Role.GONE: Answer.GONE}


class People:
    """The table's other columns, by person."""

    def __init__(self, table: NodeTable, graph: Graph) -> None:
        self._table = table
        labels = table.label_column(LabelIndex(graph.labels))
        self._columns = {
            cell: column for cell, column in table.labels.items() if cell and column is not labels
        }
        self._labels = [graph.labels[node] for node in table.nodes(graph.labels).tolist()]

    def columns_of(self, labels: list[Hashable]) -> list[tuple[str, list[str]]]:
        """Return each column's heading and its text for these people. The unlisted have none."""
        row_of = {label: row for row, label in enumerate(self._labels)}
        return [
            (cell, [str(column[row_of[label]]) if label in row_of else "" for label in labels])
            for cell, column in self._columns.items()
        ]

    def with_bars(self, log: Log | None, words: Vocabulary) -> Log | None:
        """Add to a log those whom a column such as `deceased` marks."""
        for cell, column in self._columns.items():
            if bar := _BARS.get(role_of(cell)):
                log = log or Log()
                barred = [*getattr(log, bar.value), *self._marked(cell, column, words, bar)]
                log = replace(log, **{bar.value: list(dict.fromkeys(barred))})  # type: ignore[arg-type]
        return log

    def _marked(
        self, heading: str, column: Column, words: Vocabulary, bar: Answer
    ) -> list[Hashable]:
        marks = [is_marked(cell, words, bar) for cell in column]
        if None in marks:
            row = marks.index(None)
            problem = f"expected yes or no under {heading!r}, found {excerpt(column[row])}"
            raise self._table.text.error(self._table.lines[row], problem)
        return [label for label, mark in zip(self._labels, marks, strict=True) if mark]

    def warn_of_unused_columns(self, are_carried: bool) -> None:
        """The env passes over a column that means nothing to it. A campaign should hear of that."""
        others = [cell for cell in self._table.unused if cell in self._columns]
        unused = [cell for cell in others if role_of(cell) not in _BARS]
        if unused:
            but = ", except in the wave's file" if are_carried else ""
            warnings.warn(
                f"{self._table.text.origin}: not used: {', '.join(map(repr, unused))}{but}. The "
                "columns that count are beta, cost, max_trials, threshold, excluded and gone, and "
                "under unknown betas group or the one that --group names",
                stacklevel=2,
            )
