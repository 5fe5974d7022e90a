"""This code beside a released commit's, each in a process of its own.

A machine's speed drifts from second to second, so the two take many short turns at each job.
"""

import subprocess
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import mean

from benchmarks import jobs
from benchmarks.measure import PAPER_GRAPHS, Row, in_new_process, new_process

COMMIT = "48b3996"
_ROOT = Path(__file__).parent.parent
_EPISODES = (
    ("sampled-greedy", "IMMA-Wiki-v0", 2),
    ("pooled-greedy", "IMMA-HepPh-v0", 10),
    ("pooled-greedy", "IMMA-Threshold-v0", 10),
    ("max-reach", "IMMA-HepPh-v0", 20),
    ("max-degree-prob", "IMMA-v0", 100),
    ("mc-greedy", "IMMA-Majority-v0", 100),
    ("mc-greedy", "IMMA-Threshold-v0", 1),
    ("credit-greedy", "IMMA-Majority-v0", 100),
    ("draft-greedy", "IMMA-Majority-v0", 5),
    ("gnn", "IMMA-Majority-v0", 3),
    ("specialist", "IMMA-Majority-v0", 100),
)
Job = Callable[..., jobs.Found]
_Turn = list[jobs.Found]  # ours, and then the released commit's


def checked_out() -> Path:
    """Return a folder with the released commit's code."""
    folder = _ROOT / "build" / COMMIT
    if not folder.exists():
        archive = ["git", "-C", str(_ROOT), "archive", COMMIT, "agents", "imma_env"]
        packed = subprocess.run(archive, check=True, stdout=subprocess.PIPE).stdout
        folder.mkdir(parents=True)
        subprocess.run(["tar", "-x", "-C", str(folder)], input=packed, check=True)
    return folder


def _beside(job: Job, *arguments: object, turns: int = 15) -> Iterator[Row]:
    """Keep one process for each side. Its first call loads the kernels, and does not count."""
    with (
        new_process(job, *arguments, first=_ROOT) as ours,
        new_process(job, *arguments, first=checked_out()) as theirs,
    ):
        found = [[ours()[0], theirs()[0]] for _ in range(1 + turns)]
    yield from _rows(found[1:])


def _turn_in_new_processes(job: Job, *arguments: object) -> _Turn:
    return [in_new_process(job, *arguments, first=tree)[0] for tree in (_ROOT, checked_out())]


def _beside_anew(job: Job, *arguments: object, turns: int = 3) -> Iterator[Row]:
    """Start new processes for each turn, for a job that measures memory or a first use."""
    yield from _rows([_turn_in_new_processes(job, *arguments) for _ in range(turns)])


def _rows(turns: list[_Turn]) -> Iterator[Row]:
    """Figures are costs, so the ratio is the released mean over ours."""
    names = list(turns[0][0][0])
    if any(our_answer != their_answer for (_, our_answer), (_, their_answer) in turns):
        raise SystemExit(f"{names[0]}: {COMMIT} gives another answer")
    for name in names:
        ours = mean(figures[name] for (figures, _), _ in turns)
        theirs = mean(figures[name] for _, (figures, _) in turns)
        yield Row(name, f"{ours:,.4g}", f"{COMMIT} {theirs:,.4g}", theirs / ours)


def gains() -> Iterator[Row]:
    for name in ("mc-greedy", "credit-greedy"):
        yield from _beside(jobs.large_threshold_graph, name, turns=5)


def steps() -> Iterator[Row]:
    for env_id in ("IMMA-v0", "IMMA-Majority-v0"):
        for observed in ("nothing", "features"):
            yield from _beside(jobs.single_steps, env_id, observed, turns=50)
        yield from _beside(jobs.batched_steps, env_id, "nothing", turns=100)
        for observed in ("features", "shortlist"):
            yield from _beside(jobs.batched_steps, env_id, observed)


def policies() -> Iterator[Row]:
    for name, env_id, count in _EPISODES:
        yield from _beside(jobs.episodes, name, env_id, count)
    for diffusion in ("independent-cascade", "linear-threshold"):
        yield from _beside(jobs.spreading, "hepph", diffusion, 2000, turns=8)


def certified() -> Iterator[Row]:
    for graph in PAPER_GRAPHS[:2]:
        yield from _beside(jobs.certifying, graph, 0.5)
    for graph in PAPER_GRAPHS[2:]:
        yield from _beside_anew(jobs.certifying, graph, 0.1)


def loads(large_graph: Path | None) -> Iterator[Row]:
    yield from _beside(jobs.loading_arcs, turns=5)
    if large_graph:
        yield from _beside(jobs.loading_file, str(large_graph), turns=5)
