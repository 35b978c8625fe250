"""One forecast on the page: its progress, its answer, and the tabs under that."""
