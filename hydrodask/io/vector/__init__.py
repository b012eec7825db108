"""Vector files, and the `where` filter on their rows."""
