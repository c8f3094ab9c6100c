"""Boosted trees learned across many series."""
