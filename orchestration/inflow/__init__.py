"""What `caudal inflow` does: read the question, find the series, answer and print."""
