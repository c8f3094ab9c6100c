"""From the rows of a table to named, timed values, a block at a time."""
