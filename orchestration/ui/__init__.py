"""The processes behind `caudal ui`."""
