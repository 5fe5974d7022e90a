"""For a real campaign: how far a message would spread, and whom to ask next."""
