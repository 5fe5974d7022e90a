"""`ppo`: a small scorer over node features, trained with MaskablePPO."""
