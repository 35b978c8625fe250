"""The role of each column: time, target or id."""
