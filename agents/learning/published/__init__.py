"""Three published networks, written from their mathematics and run with their authors' weights."""
