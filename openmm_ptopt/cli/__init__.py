"""The command line and its job files."""
