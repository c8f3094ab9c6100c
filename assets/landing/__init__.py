"""From the files in landing/ to tables of readings."""
