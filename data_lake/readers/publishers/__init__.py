"""Formats of their own, and conventions that a table does not spell out."""
