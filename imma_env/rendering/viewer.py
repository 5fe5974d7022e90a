"""Draws a scene with Matplotlib, to an array or to a window."""

import warnings
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from imma_env.rendering.layout import MOST_NAMED_NODES, Layout, lay_out
from imma_env.rendering.scene import Role, Scene
from imma_env.support.arrays import Array

_INCHES = (6.4, 6.4)
_DPI = 100
_PRESSURE_COLOUR = "#D55E00"


class _Style(NamedTuple):
    name: str
    colour: str
    marker: str
    scale: float


# Okabe and Ito's palette, and a shape for each role so that colour is never the only cue.
_STYLES = {
    Role.INACTIVE: _Style("inactive", "#BBBBBB", ".", 1.0),
    Role.INFLUENCED: _Style("influenced", "#56B4E9", "o", 1.0),
    Role.LATEST_CASCADE: _Style("latest cascade", "#E69F00", "D", 1.0),
    Role.REFUSED: _Style("refused", "#000000", "X", 1.7),
    Role.SEED_NODE: _Style("seed node", "#0072B2", "*", 4.5),
    Role.PENDING: _Style("pending", "#CC79A7", "s", 1.7),
}


class Viewer:
    """Keeps one figure, and the layout of the graph that it drew last."""

    def __init__(self, in_window: bool, frames_per_second: float) -> None:
        self._in_window = in_window
        self._pause = 1 / frames_per_second
        self._layout: Layout | None = None
        if in_window:
            from matplotlib import pyplot

            self._figure = pyplot.figure(figsize=_INCHES, dpi=_DPI)
        else:
            self._figure = Figure(figsize=_INCHES, dpi=_DPI)
            self._canvas = FigureCanvasAgg(self._figure)

    def draw(self, scene: Scene) -> Array | None:
        """Return the frame, or show it in the window."""
        graph = scene.instance.graph
        if self._layout is None or self._layout.graph.fingerprint != graph.fingerprint:
            self._layout = lay_out(graph)
        self._paint(scene, self._layout)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # it is drawn as a box
            if not self._in_window:
                self._canvas.draw()
                return np.asarray(self._canvas.buffer_rgba())[..., :3].copy()
            self._figure.canvas.draw()
            if self._figure.canvas.required_interactive_framework:
                self._figure.show()
                self._figure.canvas.start_event_loop(self._pause)
        return None

    def close(self) -> None:
        if self._in_window:
            from matplotlib import pyplot

            pyplot.close(self._figure)

    def _paint(self, scene: Scene, layout: Layout) -> None:
        figure = self._figure
        figure.clear()
        axes = figure.add_axes((0.01, 0.08, 0.98, 0.82))
        axes.set_axis_off()
        edges = LineCollection(list(layout.segments), colors="#DDDDDD", linewidths=0.6, zorder=0)
        axes.add_collection(edges)
        size = np.clip(6000 / len(layout.nodes), 20, 70)
        self._paint_nodes(axes, layout, scene, size)
        if (shares := scene.pressure_shares()) is not None:
            self._paint_pressure(axes, layout, shares[layout.nodes], size)
        if layout.graph.num_nodes <= MOST_NAMED_NODES:
            _paint_names(axes, layout, scene)
        figure.text(0.02, 0.96, scene.status_line(), fontsize=11, weight="bold")
        figure.text(0.02, 0.925, scene.last_trial_line(), fontsize=10, parse_math=False)
        figure.text(0.5, 0.06, layout.caption, fontsize=8, ha="center", color="#555555")

    def _paint_nodes(self, axes: Axes, layout: Layout, scene: Scene, size: float) -> None:
        roles = scene.roles()
        styles = dict(_STYLES)
        if scene.instance.wave == 1:
            del styles[Role.PENDING]
        for role, style in styles.items():
            x, y = layout.points[roles[layout.nodes] == role].T
            label = f"{style.name} {np.count_nonzero(roles == role):,}"
            area = size * style.scale
            axes.scatter(x, y, area, style.colour, marker=style.marker, linewidths=0, label=label)
        self._figure.legend(
            loc="lower center",
            ncols=len(styles),
            frameon=False,
            fontsize=9 if len(styles) < len(_STYLES) else 8,
            handletextpad=0,
            columnspacing=0.6,
        )

    def _paint_pressure(self, axes: Axes, layout: Layout, shares: Array, size: float) -> None:
        """Draw a ring that closes as a node's pressure nears its highest possible threshold."""
        radius = 0.0026 * size**0.5 * np.ptp(layout.points, axis=0).clip(0.1)
        angles = 2 * np.pi * np.outer(shares[shares > 0], np.linspace(0, 1, 17))
        offsets = radius * np.stack([np.sin(angles), np.cos(angles)], axis=-1)
        rings = layout.points[shares > 0, None] + offsets
        axes.add_collection(LineCollection(list(rings), colors=_PRESSURE_COLOUR, linewidths=1.4))
        note = "ring: pressure, as a share of the highest possible threshold"
        self._figure.text(0.02, 0.897, note, fontsize=8, color=_PRESSURE_COLOUR)


def _paint_names(axes: Axes, layout: Layout, scene: Scene) -> None:
    """Name the nodes that have been asked."""
    for node in dict.fromkeys(step.node for step in scene.steps if step.node is not None):
        name = repr(str(layout.graph.labels[node]))[1:-1]  # with control characters spelled out
        axes.annotate(
            name,
            layout.points[node],
            xytext=(0, 8),
            textcoords="offset points",
            ha="center",
            fontsize=8,
            parse_math=False,
        )
