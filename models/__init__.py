"""Numerics: arrays and frames in, frozen dataclasses and frames out. No files, no clock."""
