"""Stored frames, measures of their shape, and clusters."""
