"""The output folder: which files are ours, how they are replaced, and the finished run in it."""
