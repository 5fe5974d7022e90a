"""A campaign's log, as a person keeps it.

`words` has the headings and answers that are understood, `columns` decides what each column is for,
and `events` reads the rows.
"""

from agents.advice.log.events import Log, read_log

__all__ = ["Log", "read_log"]
