"""Solve, check, correct and solve again, until a solution holds."""
