"""Small random studies that mix every feature, and the properties that their results must have.

``python -m tests.random_studies --help`` runs them; ``docs/contributing.md`` says how to add one.
Only the public API is used.
"""
