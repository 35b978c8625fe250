"""From observations to an even grid of steps."""
