"""From messages to answers, for the node and for bags alike."""
