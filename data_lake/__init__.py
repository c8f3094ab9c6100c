"""The lake: settings, readers, table schemas and storage."""
