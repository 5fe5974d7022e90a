"""What the three networks share: their weights, and sums along the arcs of a graph."""

import hashlib
import io
from functools import partial
from pathlib import Path
from typing import ClassVar, NamedTuple

import numpy as np
import scipy.sparse
import torch
from torch import Tensor

from imma_env.support.arrays import Array
from imma_env.support.downloads import find_or_download

Weights = dict[str, Tensor]


class WeightsFile(NamedTuple):
    """Where the authors keep a state dict, and its checksum."""

    url: str
    sha256: str

    def load(self, agent: str) -> Weights:
        """Find or download the file, and return its tensors in float64. No code in it is run."""
        read = partial(self._verified_bytes, agent)
        what = f"the file of {agent}'s weights"
        path = find_or_download(what, Path(self.url).name, self.url, verify=read)
        tensors = torch.load(io.BytesIO(read(path)), map_location="cpu", weights_only=True)
        return {name: tensor.double() for name, tensor in tensors.items()}

    def _verified_bytes(self, agent: str, path: Path) -> bytes:
        content = path.read_bytes()
        if hashlib.sha256(content).hexdigest() != self.sha256:
            raise ValueError(
                f"{path} is not the published weights of {agent}: its SHA-256 differs; replace it "
                f"with {self.url}"
            )
        return content


class Arcs:
    """A graph as the networks take it. Its arcs must be sorted by their source."""

    def __init__(
        self, num_nodes: int, sources: Array, targets: Array, probabilities: Array
    ) -> None:
        self.num_nodes = num_nodes
        self.sources = torch.tensor(sources, dtype=torch.int64)
        self.targets = torch.tensor(targets, dtype=torch.int64)
        self.probabilities = torch.tensor(probabilities, dtype=torch.float64)
        self._offsets = np.searchsorted(sources, np.arange(num_nodes + 1))

    def sum_outgoing(self, weights: Tensor, values: Tensor) -> Tensor:
        """For each u, add up weight times values[v] over the arcs from u to v."""
        return torch.from_numpy(self._matrix(weights) @ values.numpy())

    def sum_incoming(self, weights: Tensor, values: Tensor) -> Tensor:
        """For each v, add up weight times values[u] over the arcs from u to v."""
        return torch.from_numpy(self._matrix(weights).T @ values.numpy())

    def _matrix(self, weights: Tensor) -> scipy.sparse.csr_array:
        parts = (weights.numpy(), self.targets.numpy(), self._offsets)
        return scipy.sparse.csr_array(parts, shape=(self.num_nodes, self.num_nodes))


class Network:
    """A network on one graph.

    Attributes:
        file: Its authors' weights.
        start_width: How many standard normal draws each node starts from.
    """

    file: ClassVar[WeightsFile]
    start_width: ClassVar[int] = 0

    def __init__(self, weights: Weights, arcs: Arcs) -> None:
        self.weights = weights
        self.arcs = arcs

    def values(self, selected: Tensor, start: Tensor) -> Tensor:
        """Return each node's Q, given (n,) ones for the selected and (n, start_width) draws."""
        raise NotImplementedError

    def linear(self, name: str, inputs: Tensor) -> Tensor:
        bias = self.weights.get(f"{name}.bias")
        return torch.nn.functional.linear(inputs, self.weights[f"{name}.weight"], bias)


def leaky(inputs: Tensor, slope: float = 0.2) -> Tensor:
    return torch.nn.functional.leaky_relu(inputs, slope)
