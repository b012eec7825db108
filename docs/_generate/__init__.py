"""What Sphinx adds to the Markdown: the reference, made from the code."""
