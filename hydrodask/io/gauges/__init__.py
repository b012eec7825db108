"""Gauge records, in the layouts that agencies publish."""
