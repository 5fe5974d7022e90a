"""Honouring the people whom an instance's table says not to ask."""

import warnings
from dataclasses import replace

import numpy as np

from imma_env import Instance
from imma_env.problem.start import mask_of
from imma_env.support.arrays import Array


def barred(instance: Instance) -> tuple[Array, Array]:
    """Return two (n,) bool: who must not be asked, and who of them is gone. Name the doubtful."""
    bars = instance.provenance.bars
    for bar in bars:
        if bar.notice:
            warnings.warn(bar.notice, stacklevel=3)
    is_barred = mask_of(instance, "nodes", {bar.label for bar in bars})
    is_gone = mask_of(instance, "nodes", {bar.label for bar in bars if bar.is_gone})
    return is_barred == 1, is_gone == 1


def honouring_bars(instance: Instance) -> tuple[Instance, Array]:
    """Return an instance in which the barred have no trials and the gone no arcs, and the gone."""
    is_barred, is_gone = barred(instance)
    if is_barred.any():
        instance = replace(instance, max_trials=np.where(is_barred, 0, instance.max_trials))
    graph = instance.graph
    return without_arcs(instance, is_gone[graph.sources] | is_gone[graph.targets]), is_gone


def without_arcs(instance: Instance, is_cut: Array) -> Instance:
    """Take some arcs out. The others keep their weights."""
    if not is_cut.any():
        return instance
    graph = instance.graph
    arcs = {name: getattr(graph, name)[~is_cut] for name in ("sources", "targets", "probabilities")}
    return replace(instance, graph=replace(graph, directed=True, **arcs))
