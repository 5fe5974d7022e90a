"""`read_log`: from a campaign's files to who said what."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from agents.advice.log.answers import Vocabulary
from agents.advice.log.events import Log, add_up
from agents.advice.log.names import NameIndex
from agents.advice.log.order import in_order
from agents.advice.log.rows import read_sheet
from imma_env.problem.instance import Instance, check_instance


def read_log(
    source: Any,
    instance: Instance,
    *,
    name: str | int | None = None,
    answer: str | int | Sequence[str | int] | None = None,
    encoding: str | None = None,
    words: Mapping[str, str] | None = None,
) -> Log:
    """Read a campaign's log.

    A row has a name and an answer: yes, no, pending, reached, excluded or gone. Rows are in the
    order in which things happened, unless their dates or waves say otherwise. There may instead be
    a column for each attempt, or one that counts the trials.

    Args:
        source: The path of a text file or a workbook, or a DataFrame, or a list of those.
        instance: `env.unwrapped.instance`, whose labels the names must be.
        name: The column of the names, by heading or by number from 0. It is needed only where a
            message asks for it, as `answer` is.
        answer: The column of the answers, or a list with one for each attempt.
        encoding: A text file's code page.
        words: What your own words mean, such as `{"später": "pending"}`.

    Returns:
        The log, for `advise`.

    Raises:
        ValueError: If a name or an answer is unknown, or the table could mean two things. The
            message names the line, and says what to do.
    """
    names, vocabulary = NameIndex(check_instance(instance).graph.labels), Vocabulary(words)
    sources = list(source) if isinstance(source, list | tuple) else [source]
    _refuse_a_file_twice(sources)
    answers: list[Any] = list(answer) if isinstance(answer, list | tuple) else [answer]
    answers = [choice for choice in answers if choice is not None]
    sheets = [read_sheet(each, names, vocabulary, name, answers, encoding) for each in sources]
    log = add_up(in_order([sheet.rows for sheet in sheets]))
    log.columns = "; then ".join(dict.fromkeys(sheet.description for sheet in sheets))
    return log


def _refuse_a_file_twice(sources: list[Any]) -> None:
    files = [each for each in sources if isinstance(each, str | os.PathLike)]
    paths = [Path(file).expanduser().resolve() for file in files]
    for file, path in zip(files, paths, strict=True):
        if paths.count(path) > 1:
            raise ValueError(f"log: {file} is given twice, and its trials would count twice")
