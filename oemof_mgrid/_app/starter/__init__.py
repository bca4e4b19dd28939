"""Studies to start from: the built-in examples, and one made from a site's own files."""
