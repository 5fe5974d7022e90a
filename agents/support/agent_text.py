"""An agent as the command line spells it: `agent,option=value,...`."""

import ast
import re
from typing import Any

_TEXT_OPTIONS = ("name", "path")  # these are never read as numbers


def parse_agent(text: str) -> tuple[str, dict[str, Any]]:
    """Read `agent,option=value,...`, where the option `name` is its name on the leaderboard."""
    source, *pairs = re.split(r",\s*(?=[A-Za-z_][\w-]*=)", text)
    if "," in source.rpartition(":")[2]:
        raise ValueError(f"agent {text!r}: write options as agent,option=value")
    options: dict[str, Any] = {}
    for pair in pairs:
        key, _, value = pair.partition("=")
        key = key.replace("-", "_")
        if key in options:
            raise ValueError(f"agent {text!r}: option {key!r} is given twice; keep one")
        options[key] = value if key in _TEXT_OPTIONS else _literal(value)
    return source, options


def _literal(text: str) -> Any:
    """Read a number, a truth value or another Python literal. Anything else stays text."""
    spelled = {"true": "True", "false": "False", "none": "None"}.get(text.lower(), text)
    try:
        return ast.literal_eval(spelled)
    except (ValueError, SyntaxError):
        return text
