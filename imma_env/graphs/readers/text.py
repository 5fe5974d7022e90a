"""The one place where bytes become text: decoding and line ends."""

import codecs
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass

from imma_env.graphs import limits
from imma_env.graphs.doubts import SourceError, note
from imma_env.support.hints import hint

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_STAND_INS = {
    r"version https://\S*git-lfs": "a Git LFS pointer; `git lfs pull` fetches the file itself",
    r"(\s|<\?xml.*?>|<!--.*?-->)*+<(!doctype html|html|head)\b": "a saved web page; download the "
    "file itself, by its raw or download link",
}


@dataclass(frozen=True)
class Text:
    """A file's content with "\\n" line ends, and its name and extension once unpacked."""

    origin: str
    content: str
    suffix: str = ""
    delimiter: str | None = None  # where it is known
    unit: str = "line"

    def at(self, line: int) -> str:
        return f"{self.origin}, {self.unit} {line}"

    def error(self, line: int, problem: str, *advice: str) -> ValueError:
        return SourceError(f"{self.at(line)}: {problem}", *advice)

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


def decode(data: bytes, origin: str, suffix: str = "", encoding: str | None = None) -> Text:
    """Decode a file's bytes. A byte order mark decides, then `encoding`, and then the content."""
    marked = any(data.startswith(mark) for mark, _ in _BYTE_ORDER_MARKS)
    chosen = _encoding(data) if encoding is None or marked else encoding
    try:
        content = data.decode(chosen)
    except UnicodeDecodeError as error:
        line = len((data[: error.start] + b".").splitlines())
        problem = f"{origin}, line {line}: byte 0x{data[error.start]:02x} is not {chosen.upper()}"
        if encoding or marked or chosen != "utf-8" or not _may_be_windows_1252(data):
            advice = f"if this is text, pass its code page as {hint(encoding=...)}"
            raise SourceError(problem, advice, "save it as UTF-8") from None
        note("read as cp1252")
        content = data.decode("cp1252")
    except (LookupError, ValueError):
        raise ValueError(f"{origin}, line 1: unknown encoding {chosen!r}; use UTF-8") from None
    content = content.replace("\ufeff", "").removesuffix("\x1a")
    if "\r" in content:  # turn Windows' and old Macs' line ends into "\n"
        content = io.IncrementalNewlineDecoder(None, translate=True).decode(content, final=True)
    text = Text(origin, content, suffix)
    for mark, problem in _STAND_INS.items():
        if re.match(mark, content[:2000], re.IGNORECASE | re.DOTALL):
            raise text.error(1, f"this is {problem}")
    if (nul := content.find("\0")) >= 0:
        raise text.error(content.count("\n", 0, nul) + 1, "a NUL byte; expected a text file")
    return text


def _may_be_windows_1252(data: bytes) -> bool:
    """In a file that is partly UTF-8, no one code page would spell all names right."""
    as_utf8 = data.decode(errors="replace")
    others = len(as_utf8) - len(as_utf8.encode("ascii", "ignore"))
    is_mixed = as_utf8.count("\ufffd") <= others / 2
    return not is_mixed and not re.search(rb"[\0-\x08\x81\x8d\x8f\x90\x9d]", data)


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
