"""Other people's files: found in IMMA_DATA_DIR or the user's cache, or else downloaded once."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path

TIMEOUT_SECONDS = 30


def find_or_download(what: str, file: str, url: str, verify: Callable[[Path], object]) -> Path:
    """Return the path of a file. A copy that was there already is for the caller to verify.

    Args:
        what: Names it in messages, such as "graph 'wiki'".
        file: Its usual name, once unpacked from any archive.
        verify: Raises a `ValueError` if a download is not the right file, which is then not kept.

    Raises:
        FileNotFoundError: If it is missing, and IMMA_OFFLINE forbids downloading.
        OSError: If the download fails.
    """
    import pooch

    cache_folder = Path(pooch.os_cache("imma"))
    own = os.environ.get("IMMA_DATA_DIR")
    folders = [Path(own).expanduser(), cache_folder] if own else [cache_folder]
    names = (file, file.removesuffix(".gz"), Path(url).name)
    if path := _find(names, folders):
        return path
    advice = f"get {url} and put it (or {file}) in {folders[0]}"
    if not own:
        advice += ", or in a folder that IMMA_DATA_DIR names"
    if os.environ.get("IMMA_OFFLINE", "0").lower() not in ("", "0", "false"):
        raise FileNotFoundError(f"{what} is missing and IMMA_OFFLINE is set; {advice}")
    try:
        return _download(url, names, cache_folder, verify)
    except (OSError, ValueError) as error:
        raise OSError(f"{what} could not be downloaded ({error}); {advice}") from error


def _find(names: tuple[str, ...], folders: list[Path]) -> Path | None:
    """Find the file by any of its names, in any letter case."""
    for folder in filter(Path.is_dir, folders):
        files = sorted(filter(Path.is_file, folder.iterdir()))
        for name in names:
            for path in files:
                if path.name.lower() == name.lower():
                    return path
    return None


def _download(
    url: str, names: tuple[str, ...], folder: Path, verify: Callable[[Path], object]
) -> Path:
    import filelock
    import pooch

    folder.mkdir(parents=True, exist_ok=True)
    with filelock.FileLock(folder / f"{names[0]}.lock"):
        if path := _find(names, [folder]):  # another process held the lock and got it
            return path
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            path = Path(scratch) / Path(url).name
            pooch.HTTPDownloader(progressbar=True, timeout=TIMEOUT_SECONDS)(url, str(path), None)
            verify(path)
            return path.replace(folder / path.name)
