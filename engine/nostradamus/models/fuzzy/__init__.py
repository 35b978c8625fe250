"""Fuzzy models: forecasters made of rules that a person can read."""
