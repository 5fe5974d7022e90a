"""Sends a user's agent to a worker, which checks that it has arrived as it left.

It goes the plain way: the worker imports the user's modules, and cloudpickle brings what a script
or a notebook has defined. That loses whatever was changed in memory after an import. So a
`Snapshot` goes with the agent, and a worker that sees anything else does not play it.
"""

import importlib
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import cloudpickle

from agents.playing.snapshot import Snapshot, take_snapshot
from agents.playing.user_code import user_folders
from agents.support.importing import AgentFile, agent_file_of, import_file, under_plain_name


class Parcel(NamedTuple):
    """An agent's factory on its way to a worker.

    Attributes:
        files: The agents' files that it needs, as they were when they were read.
        folders: Where the user's other modules are found.
    """

    pickled: bytes
    snapshot: Snapshot
    files: list[AgentFile]
    folders: list[str]

    def unpack(self, module_name: str | None) -> Any:
        """Return the factory. `module_name` is that of its file, if it was named by one."""
        sys.path += [folder for folder in self.folders if folder not in sys.path]
        for file in self.files:
            import_file(file)
        with under_plain_name(module_name):
            for name in self.snapshot.modules:
                importlib.import_module(name)
            return cloudpickle.loads(self.pickled)

    def differences(self, factory: Callable[..., Any]) -> list[str]:
        """Name what the unpacked factory sees otherwise than the sender's did."""
        return self.snapshot.differences(take_snapshot(factory))


def pack(factory: Callable[..., Any], module_name: str | None) -> Parcel:
    snapshot = take_snapshot(factory)
    files = map(agent_file_of, dict.fromkeys([module_name or "", *snapshot.modules]))
    return Parcel(cloudpickle.dumps(factory), snapshot, list(filter(None, files)), user_folders())
