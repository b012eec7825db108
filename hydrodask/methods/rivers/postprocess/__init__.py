"""What the analyses need from the store and the layers, measured once for each run."""
