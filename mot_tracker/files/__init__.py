"""Sequences, videos, detection and track files, and parameter files."""
