"""From a forecast to a decision: means, paths, totals and stock."""
