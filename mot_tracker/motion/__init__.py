"""States, noise, particles, boxes and contact."""
