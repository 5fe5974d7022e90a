"""Kept for scripts that began as a released example, which imported these from here."""

from agents.cli.flags import EnvFlags, parse_flags

__all__ = ["EnvFlags", "parse_flags"]
