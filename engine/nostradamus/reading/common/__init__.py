"""What every step of reading shares."""
