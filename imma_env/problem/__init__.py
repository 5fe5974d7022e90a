"""The problem: its instance, the budget rule and the step."""
