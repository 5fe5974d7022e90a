"""Calling the library that owns a format."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


def needed(module: str, origin: str) -> Any:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError:
        raise ModuleNotFoundError(
            f"{origin} needs {module.partition('.')[0]}, from the formats extra; in IMMA's folder "
            "run: pip install '.[formats]'"
        ) from None


@contextmanager
def readable(origin: str, kind: str) -> Iterator[None]:
    """These libraries raise many types on a damaged file."""
    try:
        yield
    except Exception as error:
        if isinstance(error, ValueError) and str(error).startswith(origin):
            raise
        raise ValueError(
            f"{origin}: expected {kind}, but it cannot be read ({str(error)!a:.150}); "
            "if it is truncated, fetch it again"
        ) from error
