"""The run directory: settings, append-only records, and a checkpoint that says how much of them counts."""
