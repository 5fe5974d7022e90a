"""Playing episodes: the instances, the agents and the processes that they meet in."""
