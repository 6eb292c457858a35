"""A run: its class, its coordinator, its loop and its scheduler."""
