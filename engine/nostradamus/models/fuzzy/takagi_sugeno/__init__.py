"""Takagi-Sugeno models that learn point by point."""
