"""From a path to bytes, unpacked and within the limit."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from imma_env.graphs import limits

_CHUNK = 2**22
_KEPT_UNCOUNTED = 2**27
_PACKERS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d(1AY|\x17rE)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_BESIDE_THE_DATA = re.compile(r"readme|licen[cs]e|meta\.|attribute\.txt|\.", re.IGNORECASE)
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, OSError, RuntimeError)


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
    with path.open("rb") as file, _intact(str(path)):
        magic = file.read(8)
        file.seek(0)
        packer = next((p for mark, p in _PACKERS.items() if re.match(mark, magic)), None)
        if packer is None:
            return _data(str(path), file, path.name, path.stat().st_size)
        with packer(file) as stream:
            return _data(str(path), stream, path.stem, 0)


def members(archive: Data) -> list[str]:
    """List a zip's data files."""
    with _intact(archive.origin), zipfile.ZipFile(io.BytesIO(archive.content)) as opened:
        files = [member for member in opened.infolist() if not member.is_dir()]
    limits.check_bytes(archive.origin, sum(member.file_size for member in files))
    names = [member.filename for member in files]
    return [name for name in names if not _BESIDE_THE_DATA.match(PurePosixPath(name).name)]


def read_member(archive: Data, name: str) -> Data:
    with (
        _intact(archive.origin),
        zipfile.ZipFile(io.BytesIO(archive.content)) as opened,
        opened.open(name) as stream,
    ):
        return _data(archive.origin, stream, name, opened.getinfo(name).file_size)


@contextmanager
def _intact(origin: str) -> Iterator[None]:
    """Turn whatever a damaged archive raises into one clear error."""
    try:
        yield
    except (*_DAMAGE, ValueError) as error:
        if str(error).startswith(origin):
            raise
        raise ValueError(
            f"{origin}: the archive is truncated, damaged or locked ({str(error)!a:.100}); "
            "fetch it again"
        ) from error


def _data(origin: str, stream: IO[bytes], name: str, least_size: int) -> Data:
    limits.check_bytes(origin, least_size)
    content = stream.read(max(_KEPT_UNCOUNTED, least_size))
    size = len(content)
    # Count the rest without keeping it: a small archive can unpack to anything.
    while size <= limits.UNPACKED_BYTES and (chunk := stream.read(_CHUNK)):
        size += len(chunk)
    limits.check_bytes(origin, size)
    if size > len(content):
        stream.seek(0)
        content = stream.read()
    return Data(origin, content, PurePosixPath(name).suffix.lower())
