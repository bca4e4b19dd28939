"""The keys of a study file. Descriptions go into the JSON Schema."""
