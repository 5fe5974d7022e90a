"""What learners see: node features and the shortlist, and the reach and gains behind them."""
