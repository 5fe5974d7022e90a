"""What a plot shows, apart from how it is drawn."""

from typing import NamedTuple


class Point(NamedTuple):
    """One agent's value in a panel, perhaps with its 95% interval."""

    panel: str
    agent: str
    x: float | str
    y: float
    low: float | None = None
    high: float | None = None


class Chart(NamedTuple):
    points: list[Point]
    x_label: str
    y_label: str
    is_x_log: bool = False
    is_y_log: bool = False


class Legend(NamedTuple):
    """Each agent's label, in order, and its place among the styles, of which 0 is the black."""

    labels: dict[str, str]
    styles: dict[str, int]
