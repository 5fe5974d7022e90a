"""Text formats that carry a mark of their own."""
