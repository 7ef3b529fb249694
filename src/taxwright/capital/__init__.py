"""capital."""
