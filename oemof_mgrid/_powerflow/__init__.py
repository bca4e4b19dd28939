"""Balanced three-phase power flow on arrays, without any optimisation."""
