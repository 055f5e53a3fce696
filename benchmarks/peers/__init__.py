"""Accuracy and time of every filter, and of six other trackers, on MOTChallenge sequences."""
