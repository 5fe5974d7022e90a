"""Marginal gains under thresholds: what one more yes would bring.

`worlds` tries one yes, `marginal` many, `tracker` keeps their gains up from step to step, and
`estimator` is the front that agents use.
"""
