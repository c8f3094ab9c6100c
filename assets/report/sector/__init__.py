"""A page for each sector."""
