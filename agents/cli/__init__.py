"""What the commands share: flags, and output to the terminal."""
