"""From the database to the counter tables that the estimator takes."""
