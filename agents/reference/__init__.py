"""The agents that do not learn: greedy, non-adaptive, heuristics, planners and exact ones."""
