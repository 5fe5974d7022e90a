"""The learned policy: its network, training and checkpoints. Nothing else imports torch."""
