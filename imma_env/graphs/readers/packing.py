"""From a path to bytes, unpacked and within the limit."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from xopen import xopen

from imma_env.graphs import limits
from imma_env.graphs.doubts import SourceError

_CHUNK = 2**22
_KEPT_UNCOUNTED = 2**27
_BESIDE_THE_DATA = re.compile(r"readme|licen[cs]e|meta\.|attribute\.txt|\.", re.IGNORECASE)


class Data(NamedTuple):
    """A file's bytes, with its name for messages and its extension once unpacked."""

    origin: str
    content: bytes
    suffix: str

    @property
    def is_zip(self) -> bool:
        return self.content.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def read_data(path: Path) -> Data:
    """Read a file, and unpack it if it is gzip, bzip2 or xz."""
    if not path.is_file():
        raise FileNotFoundError(f"{str(path)!r} is not a file; name the file itself")
    limits.check_bytes(str(path), path.stat().st_size)
    packed = io.BytesIO(path.read_bytes())  # without its name, which xopen would trust
    with readable(str(path), "an archive"), xopen(packed, "rb", threads=0) as stream:
        return _data(str(path), stream, re.sub(r"(?i)\.(gz|bz2|xz)$", "", path.name))


def members(archive: Data) -> list[str]:
    """List a zip's data files."""
    with (
        readable(archive.origin, "an archive"),
        zipfile.ZipFile(io.BytesIO(archive.content)) as opened,
    ):
        files = [member for member in opened.infolist() if not member.is_dir()]
    limits.check_bytes(archive.origin, sum(member.file_size for member in files))
    names = [member.filename for member in files]
    return [name for name in names if not _BESIDE_THE_DATA.match(PurePosixPath(name).name)]


def read_member(archive: Data, name: str) -> Data:
    with (
        readable(archive.origin, "an archive"),
        zipfile.ZipFile(io.BytesIO(archive.content)) as opened,
        opened.open(name) as stream,
    ):
        return _data(archive.origin, stream, name)


@contextmanager
def readable(origin: str, kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into one clear error."""
    try:
        yield
    except SourceError:
        raise
    except Exception as error:
        problem = f"{origin}: expected {kind}, but it cannot be read ({str(error)!a:.150})"
        raise SourceError(
            problem, "if it is truncated, damaged or locked, fetch it again"
        ) from error


def _data(origin: str, stream: IO[bytes], name: str) -> Data:
    content = stream.read(_KEPT_UNCOUNTED)
    size = len(content)
    # Count the rest without keeping it: a small archive can unpack to anything.
    while size <= limits.UNPACKED_BYTES and (chunk := stream.read(_CHUNK)):
        size += len(chunk)
    limits.check_bytes(origin, size)
    if size > len(content):
        stream.seek(0)
        content = stream.read()
    return Data(origin, content, PurePosixPath(name).suffix.lower())
