"""What users give: files, downloads and sequences. One file for each format."""
