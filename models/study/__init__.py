"""The strategy study: ways to fill, correct and forecast a series, and how to choose."""
