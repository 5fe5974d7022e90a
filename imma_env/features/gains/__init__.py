"""What a yes would bring under thresholds: its gain, and credit for the pressure that it adds."""
