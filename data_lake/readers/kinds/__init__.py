"""From named, timed values to the rows of each landing folder."""
