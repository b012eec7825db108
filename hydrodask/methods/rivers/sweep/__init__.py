"""Evaluate many variants of a river study in one pass over the terrain."""
