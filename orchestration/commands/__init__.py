"""The commands of `caudal`. Each imports its heavy libraries when it runs, to keep help fast."""
