"""The env's arguments as command-line flags."""

import contextlib
import shlex
import sys
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import tyro

from agents.support.spelling import flag_of
from imma_env import HiddenBeta, TruncatedNormal, Uniform
from imma_env.support.checks import MOST_SWEPT, unknown_name

Flags = TypeVar("Flags")


def _read_switch(words: list[str]) -> bool | None:
    meanings = {"": True, "true": True, "false": False, "none": None}
    if " ".join(words).lower() not in meanings:
        raise ValueError("expected True or False")
    return meanings[" ".join(words).lower()]


Switch = Annotated[
    bool | None,
    tyro.constructors.PrimitiveConstructorSpec(
        nargs="*",
        metavar="[True|False]",
        instance_from_str=_read_switch,
        is_instance=lambda value: isinstance(value, bool | None),
        str_from_instance=lambda value: [str(value)],
    ),
]
# Named, or the help would show that each may be None.
Word = Annotated[str | None, tyro.conf.arg(metavar="TEXT")]
Count = Annotated[int | None, tyro.conf.arg(metavar="INT")]
Number = Annotated[float | None, tyro.conf.arg(metavar="FLOAT")]
Folder = Annotated[Path | None, tyro.conf.arg(metavar="PATH")]


@dataclass
class _ProblemFlags:
    diffusion: Word = None
    """independent-cascade (the default) or linear-threshold."""
    threshold: tuple[float, ...] = ()
    """One known threshold for all, or LOW HIGH of hidden ones (else 0 1)."""
    beta: Annotated[tuple[float | str, ...], tyro.conf.arg(metavar="[FLOAT|hidden ...]")] = ()
    """The chance of a yes: one for all, or a truncated normal's MEAN STD LOW HIGH. The word hidden
    hides betas, and may be followed by MEAN GROUP_CORRELATION RETRY_CORRELATION."""
    group: Word = None
    """Under hidden betas, the column of --nodes that names each node's group, or
    imma:communities for the graph's communities."""
    wave: Annotated[int | Literal["all"] | None, tyro.conf.arg(metavar="INT|all")] = None
    """How many people are asked before their answers come. Default: 1."""
    max_trials: Count = None
    """How often a node may be asked. Default: 5."""
    cost: Number = None
    """The cost of a first trial. Default: 1."""
    cost_growth: Number = None
    """The factor by which each retry costs more. Default: 1.2."""
    edge_probability: Word = None
    """weighted-cascade, trivalency, a number, or the name of a column. Default: the file's own
    probabilities, or else weighted-cascade."""
    budget_rule: Annotated[
        Literal["expected", "hard"] | None, tyro.conf.arg(metavar="{expected,hard}")
    ] = None
    """What becomes of a trial that costs more than is left. Default: expected."""
    instance_seed: Count = None
    """The seed of random betas and probabilities. Default: 0."""
    resample: Switch = None
    """Draw betas and probabilities anew for every episode. Default: no."""
    invalid_action: Annotated[
        Literal["waste", "raise"] | None, tyro.conf.arg(metavar="{waste,raise}")
    ] = None
    """What a masked action does. Default: waste its cost."""


@dataclass
class _FileFlags:
    directed: Switch = None
    """True reads a file's rows as written, False gives arcs both ways. Default: as it declares."""
    reverse: Switch = None
    """Let the message run from each row's target to its source, as from the named in a survey."""
    nodes: Word = None
    """A table with a label column and any of beta, cost, max_trials, threshold and group."""
    keep_isolated: Switch = None
    """Add the people of --nodes who have no tie to the graph."""
    normalize: Switch = None
    """Take the column of --edge-probability as counts, such as calls, and
    divide them by each target's total."""
    format: Word = None
    """A table's layout (edges, adjacency, matrix, edge-index) or a file's format."""
    columns: tuple[str, ...] = ()
    """The source's and the target's column, by name or by number from 0. In a survey, the
    person's column and then each slot."""
    nobody: tuple[str, ...] = ()
    """The values in a table that stand for no person, such as 0 none."""
    header: Switch = None
    """Whether a file's first row is a header and no edge."""
    ties: Word = None
    """The column in which 0 means no tie, or False if every row is an edge."""
    part: Word = None
    """The sheet, array, relation, network or archived file to read."""
    labels: Word = None
    """The node attribute that labels the nodes, such as name."""
    encoding: Word = None
    """The code page of text files, such as cp1252."""
    check: Switch = None
    """False says that a file is right as written, with its totals, gaps and doubtful labels."""
    node_attributes: Switch = None
    """Take beta, cost, max_trials and threshold from the attributes of the graph's nodes.
    Default: those that no flag gives."""


@dataclass
class EnvFlags(_FileFlags, _ProblemFlags):
    """The help lists the last base's flags first, so a command's own come after this class."""

    def env_arguments(self) -> dict[str, Any]:
        """Return the flags that were given, so that an env id keeps its other settings."""
        values = {field.name: getattr(self, field.name) for field in fields(EnvFlags)}
        values["beta"] = _beta(self.beta)
        values["threshold"] = _threshold(self.threshold)
        values["columns"] = self.columns or None
        values["nobody"] = self.nobody or None
        if str(self.ties).lower() == "false":
            values["ties"] = False
        with contextlib.suppress(ValueError):  # it may be a name instead
            values["edge_probability"] = float(self.edge_probability or "")
        return {name: value for name, value in values.items() if value is not None}


def _beta(words: Sequence[float | str]) -> Any:
    is_hidden = bool(words) and str(words[0]).lower() == "hidden"
    numbers: Sequence[Any] = words[1:] if is_hidden else words
    counts = (0, 1, 3) if is_hidden else (0, 1, 4)
    if len(numbers) not in counts or any(isinstance(number, str) for number in numbers):
        raise ValueError(
            "--beta takes one number, or four: MEAN STD LOW HIGH. Or it takes the word hidden, "
            "alone, with a MEAN, or with MEAN GROUP_CORRELATION RETRY_CORRELATION"
        )
    if is_hidden:
        return HiddenBeta(*numbers)
    if len(numbers) == 4:
        return TruncatedNormal(*numbers)
    return numbers[0] if numbers else None


def _threshold(numbers: Sequence[float]) -> Any:
    if len(numbers) > 2:
        raise ValueError("--threshold takes one number, or two: LOW HIGH")
    if len(numbers) == 2:
        return Uniform(*numbers)
    return numbers[0] if numbers else None


def read_sweep(words: Sequence[str]) -> dict[str, list[Any]]:
    """Read `NAME VALUE...`, where each value is all that would follow the flag of that name."""
    name, *values = words
    name = name.lstrip("-").replace("-", "_")
    if name in ("budget", "budgets"):
        raise ValueError("the budget has a flag of its own to sweep it; use --budgets")
    if name not in (known := [field.name for field in fields(EnvFlags)]):
        raise unknown_name("flag to sweep", name, known)
    if len(values) > MOST_SWEPT:
        raise ValueError(f"--sweep has more values than the limit of {MOST_SWEPT:,}; give fewer")
    flags = [parse_flags(EnvFlags, [flag_of(name), *_split(value)]) for value in values]
    return {name: [each.env_arguments().get(name) for each in flags]}


def _split(value: str) -> list[str]:
    """Split at spaces outside quotes. A backslash is plain text, as in a path on Windows."""
    words = shlex.shlex(value, posix=True)
    words.whitespace_split, words.escape, words.commenters = True, "", ""
    return list(words)


def given_flags(words: Sequence[str] | None) -> set[str]:
    """Return the names of the settings that these words, or those of the command line, hold."""
    words = sys.argv[1:] if words is None else words
    flags = (word.partition("=")[0] for word in words if word.startswith("--"))
    return {flag.removeprefix("--").replace("-", "_") for flag in flags}


def parse_flags(kind: type[Flags], words: Sequence[str] | None) -> Flags:
    """Fill a dataclass from flags. A flag that is unknown or repeated gives a one-line error."""
    words = sys.argv[1:] if words is None else words
    known = ["--help", *(flag_of(field.name) for field in fields(kind))]  # type: ignore[arg-type]
    given = [word.partition("=")[0].replace("_", "-") for word in words if word.startswith("--")]
    for flag in given:
        if flag not in known:
            raise unknown_name("flag", flag, known)
        if given.count(flag) > 1 and flag != "--method":
            raise ValueError(f"{flag} is given twice; put all its values after one {flag}")
    if len(words) > 10 * MOST_SWEPT:  # which would take minutes to parse
        raise ValueError(f"a flag has more values than the limit of {MOST_SWEPT:,}; give fewer")
    return tyro.cli(kind, args=words, config=(tyro.conf.FlagCreatePairsOff,))
