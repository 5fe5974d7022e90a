"""RR sets, the stopping rule and Monte Carlo gains."""
