"""What is done for each entry of a tape or of a pattern."""
