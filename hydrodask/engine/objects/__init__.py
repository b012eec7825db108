"""Objects in a study: each is copied into the store, and then read as any file is."""
