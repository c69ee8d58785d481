"""Fits and tests classifiers with scikit-learn. Stations only run what this makes."""
