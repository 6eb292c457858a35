"""Correlated series, MBAR and errors. Arrays go in, and arrays come out."""
