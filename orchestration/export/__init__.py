"""Tables and demand patterns as files for other tools."""
