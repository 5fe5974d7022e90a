"""`gnn`: a message-passing policy, trained by imitating a planner."""
