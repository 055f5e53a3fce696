"""All that is learned from the stream, and how it is forgotten."""
