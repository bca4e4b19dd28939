"""From a file's bytes to tables of text cells, and from cells to numbers and dates."""
