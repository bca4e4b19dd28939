"""What may be built: each kind with its keys, and how it becomes solph nodes."""
