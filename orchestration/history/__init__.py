"""Dagster's record of runs: keeping it true, small and quick."""
