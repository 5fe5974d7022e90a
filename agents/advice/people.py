"""What a campaign takes from its table of people, beside the values that the env takes."""

import re
import warnings
from collections.abc import Hashable, Sequence

from agents.advice.log.headings import BARRING_ROLES, role_of
from imma_env import Graph
from imma_env.graphs.labels import LabelIndex, heading
from imma_env.graphs.readers.node_table import NodeTable
from imma_env.support.checks import unknown_name

_WAY_TO_REACH = re.compile(
    "(home|work|office|mobile|cell|contact|postal|street|primary|secondary|main|other)?"
    "(phone|telephone|tel|telefon|telefono|mobile|cell|whatsapp|sms|e?mail|address|adresse|street"
    "|postcode|zip|zipcode|contact)(no|nr|number|address|details)?[0-9]?"
    "|(full|first|last|given|family|sur)?name"
)


class People:
    """The table's other columns, by person.

    Args:
        group: The heading of the groups.
        carry: Those of further columns for the wave's file.

    Attributes:
        columns: All but the labels and the env's quantities, by heading.
    """

    def __init__(self, table: NodeTable, graph: Graph, group: str, carry: Sequence[str]) -> None:
        self._table = table
        labels = table.label_column(LabelIndex(graph.labels))
        self.columns = {
            cell: column for cell, column in table.labels.items() if cell and column is not labels
        }
        self._labels = [graph.labels[node] for node in table.nodes(graph.labels).tolist()]
        known = set(map(heading, self.columns))
        if unknown := [cell for cell in carry if heading(cell) not in known]:
            raise unknown_name("column for --carry", unknown[0], self.columns)
        # The wave's file goes to those who make the calls, who need no more than this.
        wanted = {heading(group), *map(heading, carry)}
        self._carried = [
            cell
            for cell in self.columns
            if heading(cell) in wanted or _WAY_TO_REACH.fullmatch(heading(cell))
        ]

    def carried_for(self, labels: list[Hashable]) -> list[tuple[str, list[str]]]:
        """Return each carried column's heading, and its text for those of these who are listed."""
        row_of = {label: row for row, label in enumerate(self._labels)}
        rows = [row_of.get(label) for label in labels]
        return [
            (cell, ["" if row is None else str(self.columns[cell][row]) for row in rows])
            for cell in self._carried
        ]

    def warn_of_unused_columns(self) -> None:
        """The env passes over a column that means nothing to it. A campaign should hear of that."""
        others = [cell for cell in self._table.unused if cell in self.columns]
        unused = [x for x in others if x not in self._carried and role_of(x) not in BARRING_ROLES]
        if unused:
            warnings.warn(
                f"{self._table.text.origin}: only searched for a reason not to ask someone: "
                f"{', '.join(map(repr, unused))}. The columns that count are beta, cost, "
                "max_trials, threshold and group, and --carry puts others in the wave's file",
                stacklevel=2,
            )
