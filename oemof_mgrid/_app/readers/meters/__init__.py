"""A meter export as the electricity bought and sold."""
