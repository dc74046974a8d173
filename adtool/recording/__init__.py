"""Function to Tape."""
