"""Readers of meter exports, series tables and weather files. No optimisation is imported here."""
