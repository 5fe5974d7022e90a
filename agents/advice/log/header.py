"""Finds the row of a log that heads its columns, below any title."""

from agents.advice.log.answers import Vocabulary
from agents.advice.log.columns import Choice
from agents.advice.log.headings import BARRING_ROLES, Role, is_wave_file, role_of
from agents.advice.log.names import NameIndex
from imma_env.graphs.labels import heading
from imma_env.graphs.readers.tabular.records import Record
from imma_env.graphs.readers.text import Text


def find_header(
    names: NameIndex, words: Vocabulary, chosen: list[Choice], text: Text, head: list[Record]
) -> Record:
    """Return the header. If the events start without one, make up one of numbers."""
    above: Record | None = None
    for place, record in enumerate(head):
        if _is_header(record, names, words, chosen):
            return record
        if not _is_event(record, names, words):
            above = record if _is_wide(record) else None
            continue
        if above and _looks_like_headings(above, names):
            return above
        first = above or record
        width = max(len(each.cells) for each in [first, *head[place:]])
        return Record(first.line - 1, [str(number) for number in range(width)], False)
    if len(head) > 1 or (head and _is_wide(head[0]) and not _looks_like_headings(head[0], names)):
        raise text.error(head[0].line, "expected a name and an answer in each row, such as ann,yes")
    return head[0] if head else Record(0, ["name", "answer"], False)


def _is_wide(record: Record) -> bool:
    return sum(map(bool, record.cells)) > 1


def _is_header(record: Record, names: NameIndex, words: Vocabulary, chosen: list[Choice]) -> bool:
    if not _is_wide(record):
        return False
    named = {heading(choice) for choice in chosen if not str(choice).isdigit()}  # type: ignore[arg-type]
    if is_wave_file(record.cells) or (named and named <= set(map(heading, record.cells))):
        return True
    # Some headings are answers too, or someone's name. Those prove nothing.
    cells = [
        cell for cell in record.cells if names.find(cell) is None and not words.answer_of(cell)
    ]
    roles = set(map(role_of, cells))
    has_a_name = any(names.find(cell) is not None for cell in record.cells)
    others = [cell for cell in record.cells if role_of(cell) not in BARRING_ROLES]
    has_an_answer = any(map(words.answer_of, record.cells if has_a_name else others))
    if Role.NAME in roles:
        return not (has_a_name and has_an_answer)
    return bool(roles & {Role.ANSWER, Role.ATTEMPT}) and not has_an_answer


def _is_event(record: Record, names: NameIndex, words: Vocabulary) -> bool:
    has_a_name = not record.marked and any(names.find(cell) is not None for cell in record.cells)
    return has_a_name or any(map(words.answer_of, record.cells))


def _looks_like_headings(record: Record, names: NameIndex) -> bool:
    """Tell unknown headings from a first event in which both name and answer are mistyped."""
    if any(role_of(cell) is not Role.UNKNOWN for cell in record.cells):
        return True
    cells = list(filter(None, record.cells))
    return not any(cell[0].isdigit() or names.is_near(cell) for cell in cells)
