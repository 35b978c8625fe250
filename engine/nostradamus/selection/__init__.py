"""Which models to try, how to judge them, and how to combine them."""
