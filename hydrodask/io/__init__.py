"""One reader for each kind of file. All mess ends here: clean arrays and frames come out."""
