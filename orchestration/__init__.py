"""Definitions, jobs, schedules and the command line. Private but for what docs/python.md lists."""
