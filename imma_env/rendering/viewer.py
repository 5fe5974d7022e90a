"""Draws a scene with Matplotlib, to an array or to a window."""

import warnings
from typing import Any, NamedTuple

import networkx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from imma_env.graphs import Graph
from imma_env.rendering.scene import Role, Scene
from imma_env.support.arrays import Array

MOST_NODES = 500
MOST_EDGES = 3_000
_MOST_NAMED = 100  # in a larger graph, names would hide the nodes
_INCHES, _DPI = (6.4, 6.4), 100
# Okabe and Ito's palette, and a shape for each role so that colour is never the only cue.
_STYLES = {
    Role.INACTIVE: ("inactive", "#BBBBBB", ".", 1.0),
    Role.INFLUENCED: ("influenced", "#56B4E9", "o", 1.0),
    Role.LATEST_CASCADE: ("latest cascade", "#E69F00", "D", 1.0),
    Role.REFUSED: ("refused", "#000000", "X", 1.7),
    Role.SEED_NODE: ("seed node", "#0072B2", "*", 4.5),
}


class _Layout(NamedTuple):
    graph: Graph
    nodes: Array
    points: Array
    segments: Array
    caption: str


def _lay_out(graph: Graph) -> _Layout:
    degrees = np.diff(graph.outgoing.offsets).astype(np.int64)
    nodes = np.sort(np.argsort(-degrees, kind="stable")[:MOST_NODES])
    place = np.full(graph.num_nodes, -1)
    place[nodes] = np.arange(len(nodes))
    ends = np.stack([place[graph.sources], place[graph.targets]], axis=1)
    inside = (ends >= 0).all(axis=1)
    ends = np.sort(ends[inside][np.argsort(-graph.probabilities[inside], kind="stable")], axis=1)
    first_seen = np.sort(np.unique(ends, axis=0, return_index=True)[1])
    edges = ends[first_seen[:MOST_EDGES]]

    drawn = networkx.empty_graph(len(nodes))
    drawn.add_edges_from(edges.tolist())
    positions = networkx.spring_layout(drawn, seed=0, method="energy", iterations=30)
    points = np.array([positions[node] for node in range(len(nodes))])
    if len(nodes) > _MOST_NAMED:  # fill the disc evenly, or a few strays squeeze all the rest
        points -= np.median(points, axis=0)
        radii = np.hypot(*points.T) + 1e-12
        points *= (np.sqrt((radii.argsort().argsort() + 1) / len(nodes)) / radii)[:, None]
    parts = []
    if len(nodes) < graph.num_nodes:
        parts.append(f"the {len(nodes)} nodes of highest out-degree")
    if len(edges) < len(first_seen):
        parts.append(f"the {len(edges):,} likeliest edges")
    caption = f"Drawn: {' and '.join(parts)}. Counts cover the whole graph." if parts else ""
    return _Layout(graph, nodes, points, points[edges], caption)


class Viewer:
    def __init__(self, in_window: bool, frames_per_second: float) -> None:
        self._in_window, self._pause = in_window, 1 / frames_per_second
        self._layout: _Layout | None = None
        if in_window:
            from matplotlib import pyplot

            self._figure = pyplot.figure(figsize=_INCHES, dpi=_DPI)
        else:
            self._figure = Figure(figsize=_INCHES, dpi=_DPI)
            self._canvas = FigureCanvasAgg(self._figure)

    def draw(self, scene: Scene) -> Array | None:
        graph = scene.instance.graph
        if self._layout is None or self._layout.graph.fingerprint != graph.fingerprint:
            self._layout = _lay_out(graph)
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

    def _paint(self, scene: Scene, layout: _Layout) -> None:
        figure, roles = self._figure, scene.roles()
        figure.clear()
        axes = figure.add_axes((0.01, 0.08, 0.98, 0.82))
        axes.set_axis_off()
        edges = LineCollection(list(layout.segments), colors="#DDDDDD", linewidths=0.6, zorder=0)
        axes.add_collection(edges)
        size = np.clip(6000 / len(layout.nodes), 20, 70)
        for role, (name, colour, marker, scale) in _STYLES.items():
            x, y = layout.points[roles[layout.nodes] == role].T
            label = f"{name} {np.count_nonzero(roles == role):,}"
            axes.scatter(x, y, size * scale, colour, marker=marker, linewidths=0, label=label)
        if (shares := scene.pressed_shares()) is not None:
            self._paint_pressure(axes, layout, shares[layout.nodes], size)
        if len(roles) <= _MOST_NAMED:
            for node in dict(scene.asked):
                name = repr(str(layout.graph.labels[node]))[1:-1]
                place: dict[str, Any] = {
                    "xytext": (0, 8),
                    "textcoords": "offset points",
                    "ha": "center",
                }
                axes.annotate(name, layout.points[node], fontsize=8, parse_math=False, **place)
        figure.legend(
            loc="lower center",
            ncols=len(_STYLES),
            frameon=False,
            fontsize=9,
            handletextpad=0,
            columnspacing=0.6,
        )
        figure.text(0.02, 0.96, scene.status(), fontsize=11, weight="bold")
        figure.text(0.02, 0.925, scene.last_trial(), fontsize=10, parse_math=False)
        figure.text(0.5, 0.06, layout.caption, fontsize=8, ha="center", color="#555555")

    def _paint_pressure(self, axes: Axes, layout: _Layout, shares: Array, size: float) -> None:
        """Draw a ring that closes as a node's pressure nears its highest possible threshold."""
        radius = 0.0026 * size**0.5 * np.ptp(layout.points, axis=0).clip(0.1)
        turns = 2 * np.pi * np.outer(shares[shares > 0], np.linspace(0, 1, 17))
        around = radius * np.stack([np.sin(turns), np.cos(turns)], axis=-1)
        rings = layout.points[shares > 0, None] + around
        axes.add_collection(LineCollection(list(rings), colors="#D55E00", linewidths=1.4))
        note = "ring: pressure, as a share of the highest possible threshold"
        self._figure.text(0.02, 0.897, note, fontsize=8, color="#D55E00")
