"""From messages to outputs, for the node and for bags alike."""
