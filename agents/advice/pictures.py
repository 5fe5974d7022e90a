"""The report's pictures of the network: all of a small one, or else the wave's neighbourhoods."""

from typing import NamedTuple

import numpy as np

from agents.advice.advise import Advice
from imma_env import Graph
from imma_env.rendering.layout import MOST_EDGES, MOST_NAMED_NODES, MOST_NODES, edges_among, lay_out
from imma_env.support.arrays import Array

_SIDE, _MARGIN = 600, 40
_MOST_NAMED_IN_WAVE = 30
_MOST_NEIGHBOURHOODS, _MOST_NEAR, _MOST_FAR = 12, 24, 60
_ROLES = ("other", "no", "reached", "pending", "yes", "excluded", "gone", "ask")  # the last on top


class Dot(NamedTuple):
    name: str
    role: str
    x: float
    y: float
    is_named: bool


class Picture(NamedTuple):
    """People and their ties. `title` is the person in the middle of a neighbourhood."""

    dots: list[Dot]
    edges: str
    radius: int
    title: str = ""


class Network(NamedTuple):
    """The whole graph or else some neighbourhoods, and what the legend needs."""

    whole: Picture | None
    neighbourhoods: list[Picture]
    roles: set[str]
    caption: str


def draw_network(advice: Advice) -> Network:
    graph, roles = advice.instance.graph, _roles(advice)
    if graph.num_nodes > MOST_NODES and advice.nodes:
        pictures = [_neighbourhood(graph, roles, x) for x in advice.nodes[:_MOST_NEIGHBOURHOODS]]
        whom = "each" if len(pictures) == len(advice.nodes) else f"the first {len(pictures)}"
        caption = (
            f"Drawn around {whom} of the wave: up to {_MOST_NEAR} people whom they reach directly, "
            f"and up to {_MOST_FAR} whom those reach."
        )
        return Network(None, pictures, {dot.role for x in pictures for dot in x.dots}, caption)
    layout = lay_out(graph, advice.nodes)
    extent = np.maximum(np.ptp(layout.points, axis=0), 1e-9)
    points = (layout.points - layout.points.min(axis=0)) / extent
    is_small = graph.num_nodes <= MOST_NAMED_NODES // 2
    named = set(advice.nodes[:_MOST_NAMED_IN_WAVE])
    whole = _picture(graph, roles, layout.nodes, points, named)._replace(
        radius=8 if is_small else 4
    )
    return Network(whole, [], {dot.role for dot in whole.dots}, layout.caption)


def _neighbourhood(graph: Graph, roles: Array, centre: int) -> Picture:
    """Put those whom a person reaches on a ring, and those whom they reach on a second."""
    near = _likeliest(graph, centre)[:_MOST_NEAR]
    reached_by = {node: _likeliest(graph, node) for node in near}
    far = dict.fromkeys(node for each in reached_by.values() for node in each)
    outer = [node for node in far if node != centre and node not in reached_by]
    outer = outer[:: 1 + (len(outer) - 1) // _MOST_FAR] if outer else []
    rings = [np.zeros((1, 2)), _ring(len(near), 0.26), _ring(len(outer), 0.52)]
    nodes = np.array([centre, *near, *outer])
    picture = _picture(graph, roles, nodes, 0.5 + np.concatenate(rings), set())
    return picture._replace(title=str(graph.labels[centre]))


def _likeliest(graph: Graph, node: int) -> list[int]:
    offsets, targets, probabilities = graph.outgoing
    arcs = slice(offsets[node], offsets[node + 1])
    return targets[arcs][np.argsort(-probabilities[arcs], kind="stable")].tolist()


def _ring(count: int, radius: float) -> Array:
    angles = 2 * np.pi * (np.arange(count) + 0.5) / max(count, 1)
    return radius * np.stack([np.sin(angles), -np.cos(angles)], axis=1)


def _picture(graph: Graph, roles: Array, nodes: Array, points: Array, named: set[int]) -> Picture:
    """Draw these nodes at `points` in the unit square."""
    placed = np.round(_MARGIN + points * (_SIDE - 2 * _MARGIN), 1)
    is_asked = roles == _ROLES.index("ask")  # no one else is named
    dots = [
        Dot(
            str(graph.labels[node]) if is_asked[node] else "",
            _ROLES[roles[node]],
            x,
            y,
            node in named,
        )
        for node, (x, y) in zip(nodes.tolist(), placed.tolist(), strict=True)
    ]
    segments = placed[edges_among(graph, nodes)[:MOST_EDGES]].reshape(-1, 4).tolist()
    edges = "".join(f"M{x0} {y0}L{x1} {y1}" for x0, y0, x1, y1 in segments)
    return Picture(sorted(dots, key=lambda dot: _ROLES.index(dot.role)), edges, radius=13)


def _roles(advice: Advice) -> Array:
    state, situation = advice.state, advice.situation
    masks = {
        "no": state.trials,
        "reached": state.active,
        "pending": state.pending,
        "excluded": situation.is_excluded,
        "yes": state.accepted,
        "gone": situation.is_gone,
    }
    roles = np.zeros(len(state.active), int)
    for role, mask in masks.items():
        roles[mask > 0] = _ROLES.index(role)
    roles[advice.nodes] = _ROLES.index("ask")
    return roles
