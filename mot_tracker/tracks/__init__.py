"""The life of a track: association, confirmation, loss, recovery and class votes."""
