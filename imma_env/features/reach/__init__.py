"""Degrees and expected reach in the residual graph, kept up to date as nodes turn active."""
