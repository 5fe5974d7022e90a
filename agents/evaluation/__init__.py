"""Run episodes, store them, summarise and draw."""
