"""Outages and single losses, as short copies of a system's operation that share its sizes."""
