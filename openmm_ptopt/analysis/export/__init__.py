"""Files for other programs. One file for each kind."""
