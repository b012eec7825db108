"""Turbines for existing dams that have none."""
