"""The loop in which readers teach a site's classifiers."""
