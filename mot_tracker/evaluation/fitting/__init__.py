"""Fit the weights of pairing, birth and coasting to labelled sequences, by likelihood."""
