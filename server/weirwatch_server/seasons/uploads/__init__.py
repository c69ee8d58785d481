"""Files that people upload to a season: read, previewed, then imported whole."""
