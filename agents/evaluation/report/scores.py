"""The keys of a row that compare it: with the baseline, with the records, and with the best."""

from typing import Any

from agents.evaluation.record.best_known import shipped_edition
from agents.evaluation.record.store import Store
from agents.evaluation.report.pairing import compare, samples_of, versus_records
from agents.playing.worker import Cell
from agents.support.statistics import Estimate, resolution, verdict

Row = dict[str, Any]
BEST_KNOWN = "percent_of_best_known"


def measure_of(rows: list[Row]) -> str:
    """Return the key that these rows go by: the best known where there is one."""
    return BEST_KNOWN if any(BEST_KNOWN in row for row in rows) else "percent"


def fields(name: str, estimate: Estimate | None) -> Row:
    """Spell an estimate as a row's three keys."""
    keys = (name, f"{name}_low", f"{name}_high")
    return dict(zip(keys, estimate or (None, None, None), strict=True))


def scores(store: Store, cells: list[Cell], baselines: list[str], may_use_records: bool) -> Row:
    """Compare one agent or method with the baseline of each of some instances.

    Where all have a record, the verdict goes by the difference in percent of that.
    """
    level = compare(store, cells, baselines)
    row = fields("percent", level)
    of_records = versus_records(store, cells) if may_use_records else None
    if of_records:
        level = compare(store, cells, baselines, by_record=True)
        difference = level and Estimate(*(None if x is None else x - 100 for x in level))  # type: ignore[arg-type]
        row |= fields(BEST_KNOWN, of_records) | fields("difference", difference)
        row["records_edition"] = shipped_edition()
    names = {*baselines, *(cell.agent for cell in cells)}
    is_baseline = len(names) == 1
    is_close, needed = None, None
    if not is_baseline and not names & store.methods.keys():  # more worlds settle no training luck
        samples = samples_of(store, cells, baselines, by_record=bool(of_records))
        is_close, needed = resolution(level, [terms for _, terms in samples])
    return row | {
        "verdict": "baseline" if is_baseline else verdict(level),
        "within_one_percent": is_close,
        "episodes_needed": needed,
    }


def ranked(rows: list[Row], key: str) -> list[Row]:
    """Number the rows that have a score, best first. Oracles follow, and then the others."""
    scored = sorted((row for row in rows if row["status"] == "ok"), key=lambda row: -row[key])
    in_the_race = [row for row in scored if not row["is_mark"]]
    for row in in_the_race:
        row["rank"] = 1 + sum(other[key] > row[key] for other in in_the_race)
    oracles = [row for row in scored if row["is_mark"]]
    return in_the_race + oracles + [row for row in rows if row["status"] != "ok"]


def longest_training(rows: list[Row]) -> Row | None:
    trainings = [row["training"] for row in rows if row["training"]]
    # Of a published network's tracks, that of our adaptation sorts last.
    return max(trainings, key=lambda each: (each["seconds"] or 0, each["track"]), default=None)


def worst_check(rows: list[Row]) -> str | None:
    return min(filter(None, (row["check"] for row in rows)), default=None)


def cell_of(row: Row) -> Cell:
    return Cell(row["graph"], row["budget"], row["agent"])
