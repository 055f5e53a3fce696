"""Data association: gating, the odds of a pair, assignment, merged boxes and swaps."""
