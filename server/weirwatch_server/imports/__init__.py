"""Reads the files that people bring into the tables that the estimators take."""
