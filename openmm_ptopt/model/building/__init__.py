"""From a sequence, or from a file's atoms, to a whole molecule."""
