"""What `render()` shows, as text and as a picture."""
