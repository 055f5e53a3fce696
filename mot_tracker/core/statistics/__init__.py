"""What the stream shows: rates of birth and clutter, the worth of scores, steady shapes."""
