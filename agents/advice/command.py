"""`imma-advise`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import rich.box
import rich.table

from agents.advice import explanation
from agents.advice.advise import Advice, advise, check_simulations
from agents.advice.explanation import WaveTable
from agents.advice.log import Log, read_log
from agents.advice.log.answers import Vocabulary
from agents.advice.people import People
from agents.advice.rate import with_learnt_prior
from agents.advice.wave_file import check_wave_path, write_wave
from agents.cli.flags import Count, EnvFlags, Folder, Number, Switch, Word, parse_flags
from agents.cli.terminal import command_line, say_if_compiling
from agents.playing.problems import env_arguments
from agents.support.importing import allow_imports_from_working_folder
from agents.support.terminal import console, printable, say
from imma_env import HiddenBeta, IMMAEnv, Instance
from imma_env.graphs.generators import generator_of
from imma_env.graphs.readers.node_table import KeptTable
from imma_env.registration import IDS
from imma_env.support.threads import using_threads

_MOST_SIMULATIONS = 100_000


@dataclass
class _CampaignFlags:
    graph: Word = None
    """The network: a file, a data set's name or an env id."""
    budget: Number = None
    """The budget of the whole campaign, with what the log has spent. Default: 50."""
    log: tuple[str, ...] = ()
    """Tables with a row for each event so far: a name, and yes, no, pending, reached, excluded or
    gone. The files of --out are such tables, once their answers are filled in."""
    word: tuple[str, ...] = ()
    """What the log's own words mean, such as später=pending."""
    name_column: Word = None
    """The log's column of names, by heading or by number from 0."""
    answer_column: tuple[str, ...] = ()
    """The log's column of answers, or one for each attempt."""
    complete: Switch = None
    """Whether the log lists everyone who has the message. Default: no."""
    agent: Word = None
    """An agent as imma-evaluate takes one. By default the best that fits and needs no torch."""
    simulations: Count = None
    """The campaigns behind the forecast. By default 30 to 400."""
    seed: int = 0
    """The random seed. One seed gives one answer."""
    threads: Count = None
    """How many threads to use. Default: one for each core. The answer is the same for any."""
    out: Folder = None
    """A .csv or .xlsx file to write the wave to, with an empty column for the answers."""
    carry: tuple[str, ...] = ()
    """Columns of --nodes for that file, beyond the group and the ways to reach a person."""
    report: Folder = None
    """An .html file to write a page to, with the wave, the network and the forecast."""


@dataclass
class AdviseConfig(EnvFlags, _CampaignFlags):
    """Say whom to ask next in a campaign, and forecast how far it will spread."""


def main(words: Sequence[str] | None = None) -> None:
    """Run the command on these words, or on those of the command line."""
    with command_line("the log is as it was", AdviseConfig) as warned:
        config = parse_flags(AdviseConfig, words)
        _check(config)
        with using_threads(config.threads):
            _run(config, warned)


def _run(config: AdviseConfig, warned: list[str]) -> None:
    allow_imports_from_working_folder()
    inputs = _Inputs(config)
    if config.out:
        check_wave_path(_full(config.out), inputs.people.columns if inputs.people else ())
    for line in inputs.description:
        say(line)
    say_if_compiling()
    advice = inputs.advise()

    table = explanation.wave_table(advice)
    state = explanation.describe_state(advice)
    wave = explanation.describe_wave(advice, inputs.instance.wave)
    for line in (state, "", wave):
        say(line)
    _show(table)
    if config.out:
        carried = inputs.people.carried_for(advice.ask) if inputs.people else []
        write_wave(_made_ready(config.out), table, carried)

    forecast = explanation.describe_forecast(advice)
    assumptions = explanation.assumptions(advice, inputs.given)
    for line in [*forecast, "", "It is no better than what the model is told. It rests on:"]:
        say(line)
    for line in assumptions:
        say(f"- {line}")
    if config.report:
        from agents.advice.report import Texts, write_report  # slow to load

        # The page may be passed on, and the graph's notes and the warnings name other people.
        sources = [inputs.describe_graph(with_notes=False), *inputs.description[1:]]
        texts = Texts(sources, state, wave, forecast, assumptions, len(warned))
        write_report(_made_ready(config.report), advice, table, texts)
        say(f"Wrote {config.report}.")


def _check(config: AdviseConfig) -> None:
    """Refuse faulty flags before any work is done."""
    if config.graph is None:
        raise ValueError("--graph is missing; name the file of your network")
    if config.simulations is not None:
        check_simulations(config.simulations, _MOST_SIMULATIONS)
    if not config.log and (config.name_column or config.answer_column or config.word):
        raise ValueError("--name-column, --answer-column and --word are for a log; give --log")
    if config.report and config.report.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"--report writes a page; name an .html file, not {config.report}")
    inputs = [_full(path) for path in (config.graph, *config.log, config.nodes) if path]
    for flag, path in (("--out", config.out), ("--report", config.report)):
        if path and _full(path) in inputs:
            raise ValueError(f"{flag} would overwrite {path}, which is an input; name a new file")
        if path and _full(path).is_dir():
            raise ValueError(f"{flag} needs a file's name, and {path} is a folder")
    if config.carry and not (config.nodes and config.out):
        raise ValueError("--carry copies columns of --nodes to the file of --out; give both")
    if config.report:
        from agents.advice.report import check_report_path  # slow to load

        check_report_path(_full(config.report))


def _words(pairs: Sequence[str]) -> dict[str, str]:
    words: dict[str, str] = {}
    for pair in pairs:
        word, _, meaning = pair.rpartition("=")
        if not word or words.setdefault(word, meaning) != meaning:
            raise ValueError(f"--word takes each word once, as in später=pending, got {pair!r}")
    return words


def _full(path: str | Path) -> Path:
    return Path(path).expanduser().resolve()


def _made_ready(path: Path) -> Path:
    _full(path).parent.mkdir(parents=True, exist_ok=True)
    return _full(path)


class _Inputs:
    """The user's files, as they were read.

    Attributes:
        given: The env's arguments that flags or an id have set.
        people: The table of --nodes, if there is one.
        description: Lines that say how the files were read.
    """

    def __init__(self, config: AdviseConfig) -> None:
        self._config = config
        graph = str(config.graph)
        flags = config.env_arguments()
        if config.budget is not None:
            flags["budget"] = config.budget
        kept = KeptTable(config.nodes)
        self._arguments = env_arguments(graph, flags | ({"nodes": kept} if config.nodes else {}))
        if generator_of(self._arguments["graph"]) or self._arguments.get("resample"):
            raise ValueError(
                "a campaign has one graph and one set of betas; leave out what draws them anew"
            )
        of_id = IDS.get(graph.removeprefix("imma_env:"))
        self.given: dict[str, Any] = (of_id or {}) | flags
        self._hides_by_default = "beta" not in self.given
        self.instance = self._with_hidden_betas()
        self.people = None
        if kept.table:
            group = config.group or "group"
            self.people = People(kept.table, self.instance.graph, group, config.carry)
            self.people.warn_of_unused_columns()
            bars = kept.table.bars(
                self.instance.graph.labels, Vocabulary(_words(config.word)).reworded
            )
            provenance = self.instance.provenance._replace(bars=tuple(bars))
            self.instance = replace(self.instance, provenance=provenance)
        self.description = [self.describe_graph(with_notes=True)]
        self._log = self._read_log() if config.log else Log()
        if config.log:
            self.description.append(f"{' and '.join(config.log)}: {self._log}")
        if count := len({bar.label for bar in self.instance.provenance.bars}):
            self.description.append(f"{config.nodes}: {count:,} must not be asked")

    def _with_hidden_betas(self) -> Instance:
        """Hide the betas that neither a flag, the table nor the graph gives."""
        arguments = dict(self._arguments)
        if self._hides_by_default:
            arguments["beta"] = HiddenBeta()
            if "beta" in dict(arguments["graph"].node_attributes):
                arguments.setdefault("node_attributes", True)
        return IMMAEnv(**arguments).instance

    def describe_graph(self, with_notes: bool) -> str:
        graph = self.instance.graph if with_notes else replace(self.instance.graph, notes=())
        return f"{self._config.graph}: {graph}; {self.instance.describe_diffusion()}"

    def advise(self) -> Advice:
        config, instance = self._config, self.instance
        return advise(
            with_learnt_prior(instance, self._log) if self._hides_by_default else instance,
            seed=config.seed,
            log=self._log,
            complete=config.complete,
            agent=config.agent,
            simulations=config.simulations,
            progress=True,
        )

    def _read_log(self) -> Log:
        config = self._config
        log = read_log(
            config.log,
            self.instance,
            name=config.name_column,
            answer=config.answer_column,
            encoding=config.encoding,
            words=_words(config.word),
        )
        self.description.append(f"{' and '.join(config.log)}: {log.columns}")
        return log


def _show(table: WaveTable) -> None:
    if not table.rows:
        return
    shown = rich.table.Table(box=rich.box.SIMPLE_HEAD)
    for heading in table.headings:
        shown.add_column(heading, justify="left" if heading == "name" else "right", overflow="fold")
    for row in table.rows:
        shown.add_row(*(printable(explanation.cell_text(cell)) for cell in row))
    console().print(shown)


if __name__ == "__main__":
    main()
