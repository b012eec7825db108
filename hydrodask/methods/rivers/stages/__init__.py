"""The stages of a run: prepare, evaluate, select and tabulate."""
