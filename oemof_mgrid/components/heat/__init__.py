"""Networks of hot or chilled water: their routes, their equations, and their exact check."""
