"""What is done for each entry while planning, and for each loop while running."""
