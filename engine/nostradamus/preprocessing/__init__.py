"""From a dataset to the arrays that models see."""
