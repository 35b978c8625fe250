"""The model interface, the registry, and a file for each family."""
