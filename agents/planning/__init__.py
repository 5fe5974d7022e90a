"""Looking ahead under thresholds, where several seed nodes may together win what none would alone.

`plan` says what a plan is worth, `drafts` builds plans greedily, `anneal` improves one, and
`planner` puts these together for `search`. For large budgets and restarts, `long_planner` anneals
by `swaps`. `situation` gets their inputs from an observation.
"""
