"""What renames a stretch."""
