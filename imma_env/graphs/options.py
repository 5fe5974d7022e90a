"""The arguments that settle how a source is read."""

import codecs
from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from typing import Any

from imma_env.graphs.doubts import SourceError
from imma_env.support.checks import true_or_false, unknown_name
from imma_env.support.hints import hint


@dataclass(frozen=True)
class ReadOptions:
    """As `load_graph` documents them. None leaves the choice to the evidence."""

    format: str | None = None
    columns: Sequence[Any] | None = None
    header: bool | None = None
    ties: str | bool | None = None
    part: str | int | None = None
    labels: str | None = None
    encoding: str | None = None
    normalize: bool = False
    reverse: bool = False
    nobody: Any = None
    check: bool = True

    @property
    def given_columns(self) -> list[Any]:
        """The source's and the target's column, or a survey's person and then its slots."""
        first, *others = self.columns or [None]
        is_nested = len(others) == 1 and isinstance(others[0], list | tuple)
        return [first, *(others[0] if is_nested else others)]

    @property
    def names_slots(self) -> bool:
        """Whether the user has said that it is a survey, even one with a single slot."""
        is_nested = any(isinstance(column, list | tuple) for column in self.columns or ())
        return is_nested or self.format == "adjacency"

    def __post_init__(self) -> None:
        columns = self.columns
        if columns is not None and (
            not isinstance(columns, list | tuple)
            or len(self.given_columns) < 2
            or not all(isinstance(column, str | int) for column in self.given_columns)
            or len(set(self.given_columns)) < len(self.given_columns)
        ):
            raise ValueError(
                "columns must be the source's and the target's name or number, or the person's "
                f"and a list of the slots', got {columns!r}"
            )
        if isinstance(self.nobody, str | int | float):
            object.__setattr__(self, "nobody", [self.nobody])
        if not isinstance(self.nobody, list | tuple | set | None):
            raise ValueError(f"nobody must be a list such as [0, 'none'], got {self.nobody!r:.60}")
        for name in ("header", "normalize", "reverse", "check"):
            true_or_false(name, getattr(self, name), or_none=name == "header")
        if self.ties is True or not isinstance(self.ties, str | bool | None):
            raise ValueError(f"ties must be a column's name or False, got {self.ties!r}")
        try:
            codecs.lookup("utf-8" if self.encoding is None else self.encoding)
        except (LookupError, TypeError):
            raise ValueError(f"unknown encoding {self.encoding!r}; try 'cp1252'") from None

    def choose_part(
        self, origin: str, kind: str, names: Sequence[str], usual: Collection[str] = ()
    ) -> str:
        """Return the sheet, array or file that `part` names, or the only one that fits."""
        if self.part is None:
            return only_part(origin, kind, names, usual, f"name one with {hint(part=...)}")
        if str(self.part) not in names:
            raise SourceError(f"{origin}: part: {unknown_name(kind, self.part, names)}")
        return str(self.part)


def only_part(
    origin: str, kind: str, names: Sequence[str], usual: Collection[str], advice: str
) -> str:
    """Return the one part with a usual name, or else the one that there is."""
    fitting = [name for name in names if name.casefold() in usual] or names
    if len(fitting) != 1:
        problem = f"expected one {kind}, found {len(names)} {names[:8]!a}"
        raise SourceError(f"{origin}: {problem}", advice if names else "there is no graph in it")
    return fitting[0]


NAMES = tuple(field.name for field in fields(ReadOptions))
