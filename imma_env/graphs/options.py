"""The arguments that settle how a source is read."""

import codecs
from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields

from imma_env.support.checks import unknown_name


@dataclass(frozen=True)
class ReadOptions:
    """As `load_graph` documents them. None leaves the choice to the evidence."""

    format: str | None = None
    columns: Sequence[str | int] | None = None
    header: bool | None = None
    ties: str | bool | None = None
    part: str | int | None = None
    labels: str | None = None
    encoding: str | None = None
    normalize: bool = False
    reverse: bool = False

    def __post_init__(self) -> None:
        columns = self.columns
        if columns is not None and (
            not isinstance(columns, list | tuple)
            or len(columns) != 2
            or columns[0] == columns[1]
            or not all(isinstance(column, str | int) for column in columns)
        ):
            raise ValueError(
                f"columns must be the source's and the target's name or number, got {columns!r}"
            )
        if self.header not in (None, True, False):
            raise ValueError(f"header must be True or False, got {self.header!r}")
        if self.normalize not in (True, False):
            raise ValueError(f"normalize must be True or False, got {self.normalize!r}")
        if self.reverse not in (True, False):
            raise ValueError(f"reverse must be True or False, got {self.reverse!r}")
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
        if self.part is not None:
            if str(self.part) not in names:
                raise ValueError(f"{origin}: part: {unknown_name(kind, self.part, names)}")
            return str(self.part)
        fitting = [name for name in names if name.casefold() in usual] or names
        if len(fitting) != 1:
            advice = "name one with part=" if names else "there is no graph in it"
            raise ValueError(
                f"{origin}: expected one {kind}, found {len(names)} {names[:8]!a}; {advice}"
            )
        return fitting[0]


NAMES = tuple(field.name for field in fields(ReadOptions))
