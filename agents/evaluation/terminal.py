"""Kept for scripts that began as a released example, which imported these from here."""

from agents.cli.terminal import command_line, say

__all__ = ["command_line", "say"]
