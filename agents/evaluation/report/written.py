"""Which of a folder's reports IMMA wrote, so that it replaces no file of a user's."""

import json
import re
from pathlib import Path

from agents.evaluation.record.store import SETTINGS
from agents.support.files import write_atomically
from imma_env.support.arrays import digest

_DIGESTS = ".reports.json"
_REPORT = re.compile(
    r"index\.html|table\.tex|leaderboard\.(md|tex)|(spread|quality|time)_vs_\w+\.(png|pdf)",
    re.IGNORECASE,
)
_RECORD = ("episodes.csv", "actions.jsonl", "leaderboard.json", "records.json")


def check_replaceable(folder: Path) -> None:
    """Refuse a folder in which a run would replace a file that is not as IMMA wrote it."""
    if not folder.is_dir():
        return
    is_ours = (folder / SETTINGS).exists()
    if is_ours and not (folder / _DIGESTS).exists():  # earlier releases kept none
        return
    known = _read_digests(folder)
    for path in sorted(folder.iterdir()):
        if _REPORT.fullmatch(path.name):
            is_foreign = _digest(path.read_bytes()) not in known.get(path.name, ())
        else:
            is_foreign = path.name.lower() in _RECORD and not is_ours
        if is_foreign:
            raise FileExistsError(
                f"a run would replace {path}, which IMMA did not write or which has been edited; "
                "move it, or use another --out"
            )


def write_files(folder: Path, files: dict[str, bytes]) -> None:
    """Write reports. Their digests go first, beside the old ones, since a kill may leave either."""
    present = (path for path in folder.iterdir() if _REPORT.fullmatch(path.name))
    known = {path.name: [_digest(path.read_bytes())] for path in present}
    for name, content in files.items():
        known.setdefault(name, []).append(_digest(content))
    write_atomically(folder / _DIGESTS, json.dumps(known))
    for name, content in files.items():
        if known[name][:-1] != [_digest(content)]:
            write_atomically(folder / name, content)


def file_with(path: Path, stamp: str) -> bytes | None:
    """Return a file's content if it has this stamp."""
    content = path.read_bytes() if path.exists() else b""
    return content if stamp.encode() in content else None


def _read_digests(folder: Path) -> dict[str, list[str]]:
    path = folder / _DIGESTS
    return json.loads(path.read_bytes()) if path.exists() else {}


def _digest(content: bytes) -> str:
    return digest(content.replace(b"\r\n", b"\n"))  # which Git may change
