"""The entries of `settings.json` for graphs and agents, in every format version.

An entry of an older format is brought up to date here, once, when its folder is opened. All other
code sees `GraphRecord` and `AgentRecord` alone.
"""

import re
from dataclasses import asdict, dataclass, field
from typing import Any

from agents.playing.identity import OWN, AgentRecord
from agents.playing.repeating import Finding
from agents.protocol import Training
from imma_env.diffusion import DEFAULT_MODEL

Entry = dict[str, Any]
_HASH_LENGTH = 16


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
    """

    fingerprint: str
    description: str = field(compare=False)
    diffusion: str = DEFAULT_MODEL
    origin: list[Any] | None = None
    instances: dict[str, str] = field(default_factory=dict)
    is_classic: bool = False
    sweep: list[Any] | None = None

    @property
    def num_arcs(self) -> int | None:
        """It comes from the description, which the oldest folders have too."""
        found = re.search(r"([0-9,]+) arcs", self.description)
        return int(found[1].replace(",", "")) if found else None


def read_graph(entry: Entry) -> GraphRecord:
    """Older formats lack the later fields, whose defaults fit them."""
    return GraphRecord(**entry)


def graph_entry(record: GraphRecord) -> Entry:
    entry = asdict(record)
    return {key: entry[key] for key in entry if entry[key] or key not in ("is_classic", "sweep")}


def read_agent(entry: Entry) -> AgentRecord:
    """Read an entry of any format. A folder may mix them, since a run rewrites only its own."""
    record = AgentRecord(entry["kind"], entry["options"])
    if "declared" in entry:
        _read_format_3_or_4(entry, record)
    elif "parts" in entry:
        record.declared = entry["parts"].get("fingerprint")
    elif record.kind != OWN and "fingerprint" in entry:
        record.legacy_hash = entry["fingerprint"] or None
    # Older formats hashed a fingerprint that is no text or number in ways of their own.
    declared = record.declared or ""
    if "memory" not in entry and len(declared) == _HASH_LENGTH and "'" not in declared:
        record.declared = None
    return record


def _read_format_3_or_4(entry: Entry, record: AgentRecord) -> None:
    """The hashes `code` and `state` of format 3 cannot be made again, so replays decide."""
    record.revision = entry["revision"]
    record.declared = entry["declared"]
    record.settings = entry.get("settings")
    record.source_hash = entry["fingerprint"] or None
    record.code_hash, record.state_hash = entry.get("memory", (None, None))
    record.finding = Finding(entry["finding"]).value if "finding" in entry else None
    record.training = Training(**entry["training"]) if "training" in entry else None
    record.seconds_by_instance = entry.get("seconds_by_instance", {})
    record.legacy_hash = entry.get("legacy_hash")


def agent_entry(record: AgentRecord) -> Entry:
    """Return the entry in the current format. What is not known is left out."""
    optional = {
        "settings": record.settings,
        "memory": [record.code_hash, record.state_hash] if record.code_hash else None,
        "finding": record.finding,
        "training": record.training._asdict() if record.training else None,
        "seconds_by_instance": record.seconds_by_instance or None,
        "legacy_hash": record.legacy_hash,
    }
    return {
        "kind": record.kind,
        "options": record.options,
        "revision": record.revision,
        "declared": record.declared,
        "fingerprint": record.source_hash or "",
    } | {key: value for key, value in optional.items() if value is not None}
