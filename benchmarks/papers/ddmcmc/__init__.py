"""DD-MCMC's experiments, each a program of its own."""
