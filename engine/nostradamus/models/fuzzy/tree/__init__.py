"""Fuzzy decision trees."""
