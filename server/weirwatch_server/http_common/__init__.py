"""What every page and API route stands on: access rules, rendering, paging and errors."""
