"""What people change at a site: recorded, measured by its effect on the estimate, and undone."""
