"""The checks of a run, and their findings."""
