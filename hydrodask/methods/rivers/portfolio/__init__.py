"""Sets of plants under a target or limits, what each trade-off costs, and plants' generation."""
