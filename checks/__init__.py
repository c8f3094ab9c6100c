"""Purge rules and asset checks. Private: see docs/python.md for what is public."""
