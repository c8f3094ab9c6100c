"""What `caudal study` prints, and how it writes a recommendation into the settings."""
