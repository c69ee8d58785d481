"""A final version as a data package: tidy CSV files, described in EML 2.2."""
