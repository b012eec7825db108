"""A glacier study's report."""
