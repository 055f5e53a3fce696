"""Scores against ground truth, and generated scenes whose ground truth is exact."""
