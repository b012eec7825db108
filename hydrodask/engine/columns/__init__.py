"""The columns, variables and keys of every result, each with its unit and meaning."""
