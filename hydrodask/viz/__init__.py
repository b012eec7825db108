"""Tables in, one HTML page out, which opens offline."""
