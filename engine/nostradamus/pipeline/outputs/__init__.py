"""The tables and notes of a result."""
