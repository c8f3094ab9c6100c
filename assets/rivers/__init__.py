"""Assets of daily river flow."""
