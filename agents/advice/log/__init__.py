"""A campaign's log, as a person keeps it.

`headings`, `answers`, `names` and `dates` say what cells mean. `columns` decides what each column
is for, `rows` reads a table, `order` joins several, and `events` adds them up.
"""

from agents.advice.log.events import Log
from agents.advice.log.reading import read_log

__all__ = ["Log", "read_log"]
