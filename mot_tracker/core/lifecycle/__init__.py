"""Track management: initiation, confirmation, re-identification, coasting and deletion."""
