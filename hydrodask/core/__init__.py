"""Grid geometry, errors, compiling and constants. It imports nothing else of ours."""
