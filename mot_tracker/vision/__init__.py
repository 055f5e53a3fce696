"""All that reads pixels."""
