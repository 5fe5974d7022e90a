"""NumPy's .npy and .npz, SciPy's sparse .npz and MATLAB's .mat."""

import io
import math
import struct
import warnings
import zlib
from typing import Any

import numpy as np
import scipy.sparse

from imma_env.graphs import limits
from imma_env.graphs.doubts import SourceError
from imma_env.graphs.options import ReadOptions
from imma_env.graphs.readers.packing import Data, members, read_member, readable
from imma_env.graphs.readers.tabular.frames import array_rows
from imma_env.graphs.readers.tabular.typed_matrices import sparse_rows
from imma_env.graphs.rows import EdgeRows
from imma_env.support.arrays import Array

_USUAL = ("a", "adj", "adjacency", "network", "graph", "edges", "edge_index", "problem")
# Version 4 has no mark: it starts with a type, a shape, a flag and a name's length.
MAT_MAGIC = (
    rb"MATLAB 5\.0|[\0-4]\0{3}.{8}[\0\1]\0{3}[\2-@]\0{3}\w|\0\0[\3\4].{9}\0{3}[\0\1]\0{3}.\w"
)
_COMPRESSED = 15  # MATLAB's tag
_CHUNK = 2**22


def _load(data: Data) -> Array:
    with readable(data.origin, "a NumPy array"):
        stream, npy = io.BytesIO(data.content), np.lib.format
        version, _ = npy.read_magic(stream)
        read_header = npy.read_array_header_1_0 if version == 1 else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
        if dtype.hasobject:
            problem = (
                f"{data.origin}: holds pickled objects, which could run code and are never loaded"
            )
            raise SourceError(problem, "save numbers or strings", "use scipy.sparse.save_npz")
        size = math.prod(shape) * max(dtype.itemsize, 1)
        limits.check_bytes(data.origin, size)
        if size > len(data.content):
            raise EOFError(f"it declares {size:,} bytes")
        return np.asarray(np.load(io.BytesIO(data.content), allow_pickle=False))


def read_npy(data: Data, options: ReadOptions) -> EdgeRows:
    return array_rows(data.origin, _load(data), options)


def read_npz(data: Data, options: ReadOptions) -> EdgeRows:
    names = [name.removesuffix(".npy") for name in members(data) if name.endswith(".npy")]

    def load(name: str) -> Array:
        return _load(read_member(data, f"{name}.npy"))

    prefix = "adj_" if "adj_indptr" in names else ""  # as the GNN benchmark data sets have it
    is_sparse = prefix or {"format", "shape", "data"} <= set(names)
    if options.part is not None or not is_sparse:
        array = load(options.choose_part(data.origin, "array", names, _USUAL))
        return array_rows(data.origin, array, options)
    with readable(data.origin, "a sparse matrix"):
        shape = tuple(load(f"{prefix}shape").tolist())
        limits.check_size(data.origin, max(shape))
        if prefix:
            parts = tuple(load(prefix + name) for name in ("data", "indices", "indptr"))
            matrix = scipy.sparse.csr_array(parts, shape=shape)
        else:
            for name in names:  # SciPy would trust their headers
                load(name)
            matrix = scipy.sparse.load_npz(io.BytesIO(data.content))
        return _checked_rows(data.origin, matrix)


def _checked_rows(origin: str, matrix: Any) -> EdgeRows:
    if hasattr(matrix, "check_format"):  # SciPy's kernels check no bounds
        matrix.check_format(full_check=True)
    return sparse_rows(origin, matrix)


def read_mat(data: Data, options: ReadOptions) -> EdgeRows:
    import scipy.io

    origin = data.origin
    with readable(origin, "a MATLAB file up to -v7"), warnings.catch_warnings(action="ignore"):
        if data.content.startswith(b"MATLAB"):
            _check_unpacked_size(data)
        listed = scipy.io.whosmat(io.BytesIO(data.content))
        shapes = {
            name: (shape, kind) for name, shape, kind in listed if kind not in ("char", "cell")
        }
        fitting = [
            name for name, (shape, _) in shapes.items() if min(shape) > 1 or name == "Problem"
        ]
        name = options.choose_part(origin, "matrix", fitting, _USUAL)
        shape, kind = shapes[name]
        if kind in ("sparse", "logical"):
            limits.check_size(origin, max(shape))
        else:
            limits.check_bytes(origin, 8 * math.prod(shape))
        value = scipy.io.loadmat(io.BytesIO(data.content), variable_names=[name])[name]
        if kind == "struct":  # as in the SuiteSparse collection
            value = value["A"].item()
        if scipy.sparse.issparse(value):
            return _checked_rows(origin, value)
    return array_rows(origin, value, options)


def _check_unpacked_size(data: Data) -> None:
    content, offset, total = data.content, 128, 0
    order = "<" if content[126:128] == b"IM" else ">"
    while offset + 8 <= len(content):
        kind, size = struct.unpack_from(f"{order}II", content, offset)
        packed = content[offset + 8 : offset + 8 + size]
        offset += 8 + size
        if len(packed) < size:
            raise EOFError(f"it declares {size:,} more bytes")
        unpacker = zlib.decompressobj()
        while kind == _COMPRESSED and packed and not unpacker.eof:
            total += len(unpacker.decompress(packed, _CHUNK))
            packed = unpacker.unconsumed_tail
            limits.check_bytes(data.origin, total)
