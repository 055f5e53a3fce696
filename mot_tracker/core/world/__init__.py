"""The camera in the world, and how far away each track is."""
