"""Cable types and pandapower networks."""
