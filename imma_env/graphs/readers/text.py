"""The one place where a file becomes text: unpacking, decoding and line ends."""

import bz2
import codecs
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from imma_env.graphs import limits

_CHUNK = 2**22
_KEPT_UNCOUNTED = 2**27
_PACKERS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d(1AY|\x17rE)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BESIDE_THE_DATA = re.compile(r"readme|licen[cs]e|meta\.|attribute\.txt|\.", re.IGNORECASE)
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile)


@dataclass(frozen=True)
class Text:
    """A file's content with "\\n" line ends, and its name and extension once unpacked."""

    origin: str
    content: str
    suffix: str = ""

    def at(self, line: int) -> str:
        return f"{self.origin}, line {line}"

    def error(self, line: int, problem: str) -> ValueError:
        return ValueError(f"{self.at(line)}: {problem}")

    def lines(self) -> Iterator[str]:
        """Yield the lines one by one, so that reading a header costs no pass over the rest."""
        return (match.group() for match in re.finditer(r".*\n|.+", self.content))

    def check_line_length(self) -> None:
        start, content = 0, self.content
        while len(content) - start > limits.LINE_LENGTH:
            end = content.rfind("\n", start, start + limits.LINE_LENGTH + 1)
            if end < 0:
                raise self.error(
                    content.count("\n", 0, start) + 1,
                    f"longer than the limit of {limits.LINE_LENGTH:,} characters; "
                    "expected one row a line",
                )
            start = end + 1


def excerpt(found: object) -> str:
    """Quote a file's text in a message: short, and with control characters escaped."""
    text = str(found).strip()
    return repr(text if len(text) <= 60 else text[:60] + "...")


def read_text(path: Path) -> Text:
    if not path.is_file():
        raise FileNotFoundError(f"{str(path)!r} is not a file; name the file itself")
    try:
        data, name = _unpack(path)
    except (*_DAMAGE, OSError, RuntimeError) as error:
        if isinstance(error, PermissionError):
            raise
        raise ValueError(
            f"{path}: the archive is truncated, damaged or locked ({error}); fetch it again"
        ) from error
    return decode(data, str(path), PurePosixPath(name).suffix.lower())


def decode(data: bytes, origin: str, suffix: str = "") -> Text:
    encoding = _encoding(data)
    try:
        content = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = len((data[: error.start] + b".").splitlines())
        raise ValueError(
            f"{origin}, line {line}: byte 0x{data[error.start]:02x} is not {encoding.upper()}; "
            "the encoding is probably a legacy code page, so save the file as UTF-8"
        ) from None
    except (LookupError, ValueError):
        raise ValueError(f"{origin}, line 1: unknown encoding {encoding!r}; use UTF-8") from None
    content = content.replace("\ufeff", "").removesuffix("\x1a")
    if "\r" in content:
        content = content.replace("\r\n", "\n").replace("\r", "\n")
    text = Text(origin, content, suffix)
    if (nul := content.find("\0")) >= 0:
        raise text.error(content.count("\n", 0, nul) + 1, "a NUL byte; expected a text file")
    return text


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if re.match(rb"([^\0]\0){2}", data):
        return "utf-16-le"
    if re.match(rb"(\0[^\0]){2}", data):
        return "utf-16-be"
    declared = re.match(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)", data[:200])
    if declared and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    return "utf-8"


@contextmanager
def _open(path: Path) -> Iterator[tuple[Any, str, int]]:
    """Yield a stream of the unpacked bytes, their file name and a lower bound on their count."""
    with path.open("rb") as file:
        magic = file.read(8)
        file.seek(0)
        packer = next((p for mark, p in _PACKERS.items() if re.match(mark, magic)), None)
        if magic.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with zipfile.ZipFile(file) as archive:
                member = _only_member(path, archive)
                with archive.open(member) as stream:
                    yield stream, member.filename, member.file_size
        elif packer:
            with packer(file) as stream:
                yield stream, path.stem, 0
        else:
            yield file, path.name, path.stat().st_size


def _only_member(path: Path, archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    members = [
        member
        for member in archive.infolist()
        if not member.is_dir() and not _BESIDE_THE_DATA.match(PurePosixPath(member.filename).name)
    ]
    if len(members) != 1:
        names = [member.filename for member in members[:5]]
        raise ValueError(
            f"{path}: expected one data file in the archive, found {len(members)} {names}; "
            "unpack it and name the file (save a workbook as CSV)"
        )
    return members[0]


def _unpack(path: Path) -> tuple[bytes, str]:
    with _open(path) as (stream, name, size):
        if size <= limits.UNPACKED_BYTES:
            data = stream.read(_KEPT_UNCOUNTED)
            size = len(data)
            # Count the rest without keeping it: a small archive can unpack to anything.
            while size <= limits.UNPACKED_BYTES and (chunk := stream.read(_CHUNK)):
                size += len(chunk)
        if size > limits.UNPACKED_BYTES:
            raise ValueError(
                f"{path}: holds more than the limit of {limits.UNPACKED_BYTES:,} bytes; "
                "use a part of the graph"
            )
        if size > len(data):
            stream.seek(0)
            data = stream.read()
    return data, name
