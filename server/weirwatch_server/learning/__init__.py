"""The loop in which readers' answers train a site's classifiers."""
