"""Sums over the id columns, and forecasts that add up."""
