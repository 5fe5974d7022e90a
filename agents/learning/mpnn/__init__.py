"""`mpnn`: a graph network that learns from reward. It uses only the public names of `imma_env`."""
