"""Numerics: arrays and frames in, frozen dataclasses and frames out. No files, no clock.

Only what a subpackage's `__all__` lists is public.
"""
