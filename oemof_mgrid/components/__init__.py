"""Nodes for solph graphs, one kind a file, each with its equations."""
