"""Tariffs: their rules, their files, and the bill that they give. Nothing here optimises."""
