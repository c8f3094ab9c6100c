"""What starts runs, and tells people about them, while nobody is there."""
