"""Guided ladders: upper rungs that pull towards the folds which the run has found."""
