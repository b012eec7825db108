"""The version of the package, and of the formats that it writes."""

__version__ = "0.1.0"

# Raised only with a tested migration: what users have stored must go on opening.
FORMAT_VERSION = 1
