"""Study files: a thin layer that turns YAML into a graph of the public components."""
