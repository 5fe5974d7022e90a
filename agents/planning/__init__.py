"""Looking ahead under thresholds, where several seed nodes may together win what none would alone.

`plan` says what a plan is worth. `drafts` and `tipping` build plans in one pass, `annealing`
improves one on top of `revocable`, and `planner` puts these together for `search`, as `settings`
says. `target_sets` seeks the fewest seed nodes that reach everyone. The modules named `wave` and
`sampled` plan for answers that may be no.
"""
