"""The morning report: static HTML that is read from disk."""
