"""Looking ahead under thresholds: gains with credit for pressure, and plans."""
