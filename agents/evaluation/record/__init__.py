"""Keeping the record: a results folder, and what its names stand for."""
