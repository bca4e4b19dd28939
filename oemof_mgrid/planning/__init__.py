"""From a graph to a plan: solve, check, refine and solve again, until a solution holds."""
