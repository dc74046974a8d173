"""What `check` needs to know of each entry."""
