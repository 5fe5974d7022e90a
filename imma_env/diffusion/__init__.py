"""How a yes spreads, given draws."""
