"""Judge a sector's readings against its parameter set, by the published policy or the default."""
