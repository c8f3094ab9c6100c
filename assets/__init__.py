"""Dagster assets, a module a subject. Private: see docs/python.md for what is public."""
