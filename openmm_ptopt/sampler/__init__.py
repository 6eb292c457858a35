"""The loop of a run, its scheduler and its workers."""
