"""The entries of `settings.json` for graphs and agents."""

from dataclasses import asdict, dataclass, field
from typing import Any

from agents.migrations import current_configuration
from agents.playing.identity import AgentRecord
from agents.playing.repeating import Finding
from agents.protocol import Training
from imma_env.diffusion import DEFAULT_MODEL

Entry = dict[str, Any]


@dataclass
class GraphRecord:
    """One graph's entry in a results folder.

    Attributes:
        fingerprint: Of the graph and all of the env's settings but the budget.
        description: A line for reports.
        diffusion: The name of the diffusion model.
        origin: The source and the env's arguments that make it again, where JSON can hold them.
        instances: The fingerprint of its instance at each budget, by the budget's text.
        is_classic: Whether it is the classic problem under the cascade. It is stored only if so.
        sweep: In a sweep, the plain graph's name, the argument, the value's text and its number or
            None. It is stored only if there is one.
        settings: The parts of the description that are not about the graph.
        num_arcs: The graph's, unless it is a test set.
        test_set: If it is one, its `size`, which is None if its graphs are generated.
    """

    fingerprint: str
    description: str = field(compare=False)
    diffusion: str = DEFAULT_MODEL
    origin: list[Any] | None = None
    instances: dict[str, str] = field(default_factory=dict)
    is_classic: bool = False
    sweep: list[Any] | None = None
    settings: list[str] = field(default_factory=list, compare=False)
    num_arcs: int | None = field(default=None, compare=False)
    test_set: dict[str, int | None] | None = None


def read_entries(content: Entry) -> tuple[dict[str, GraphRecord], dict[str, AgentRecord]]:
    """Return the graphs and the agents of a stored configuration, of any format."""
    current = current_configuration(content)
    graphs = {name: GraphRecord(**entry) for name, entry in current["graphs"].items()}
    return graphs, {name: _read_agent(entry) for name, entry in current["agents"].items()}


def graph_entry(record: GraphRecord) -> Entry:
    optional = ("is_classic", "sweep", "test_set")
    return {key: value for key, value in asdict(record).items() if value or key not in optional}


def _read_agent(entry: Entry) -> AgentRecord:
    fields = dict(entry)
    record = AgentRecord(source_hash=fields.pop("fingerprint") or None, **fields)
    record.finding = record.finding and Finding(record.finding).value
    record.training = Training(**entry["training"]) if "training" in entry else None
    return record


def agent_entry(record: AgentRecord) -> Entry:
    """What is not known is left out."""
    entry = vars(record) | {"training": record.training and record.training._asdict()}
    entry["fingerprint"] = entry.pop("source_hash") or ""
    entry["seconds_by_instance"] = record.seconds_by_instance or None
    return {key: value for key, value in entry.items() if value is not None or key == "declared"}
