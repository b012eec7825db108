"""Made-up study regions, for the demo."""
