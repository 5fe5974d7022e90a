"""What the first cells of a column tell of it."""

import numpy as np

from imma_env.graphs.labels import INTEGER
from imma_env.graphs.numbers import NUMBER
from imma_env.graphs.rows import Column

SAMPLED_COLUMNS = 12
_SAMPLED_ROWS = 20_000


class ColumnSample:
    """The first cells of a column, with whole numbers spelled one way.

    Attributes:
        distinct: The different values, less those that stand for a gap.
        is_whole: All are whole numbers.
        is_text: Some are no numbers.
        may_be_labels: They could name nodes, as fractions could not.
        is_key: Each row has a value of its own.
    """

    def __init__(self, column: Column) -> None:
        part = column[:_SAMPLED_ROWS]
        cells = part.tolist() if isinstance(part, np.ndarray) else part
        self.cells = [str(cell).removesuffix(".0") for cell in cells]
        self.distinct = set(self.cells) - {"", "nan", "NA"}
        self.is_whole = all(map(INTEGER.fullmatch, self.distinct))
        self.is_text = not all(map(NUMBER.fullmatch, self.distinct))
        self.may_be_labels = bool(self.distinct) and (self.is_whole or self.is_text)
        self.is_key = len(self.distinct) == len(self.cells)

    @property
    def counts_rows(self) -> bool:
        if not (self.is_whole and self.is_key and len(self.cells) > 2):
            return False
        return int(self.cells[-1]) - int(self.cells[0]) == len(self.cells) - 1

    def overlap(self, other: "ColumnSample") -> float:
        """Return the share of the two columns' values that are in both."""
        in_both = len(self.distinct & other.distinct)
        return in_both / max(1, len(self.distinct) + len(other.distinct) - in_both)


def holds_neighbours(first: ColumnSample, second: ColumnSample, third: ColumnSample) -> bool:
    """Tell whether a third column names the graph's nodes, and never one that its row has named."""
    rows = zip(first.cells, second.cells, third.cells, strict=True)
    known = len(third.distinct & (first.distinct | second.distinct))
    is_varied = len(third.distinct) >= max(4, 0.6 * len(second.distinct))
    has_no_repeats = first.is_key and all(len(set(row)) == 3 for row in rows if row[2])
    return known > 0.7 * len(third.distinct) and is_varied and has_no_repeats
