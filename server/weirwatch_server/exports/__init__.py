"""What leaves the server as a file: a season's report, workbooks and tables."""
