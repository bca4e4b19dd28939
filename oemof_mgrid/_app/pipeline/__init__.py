"""From any solph system to a Result: plan, analyse, and write it all down."""
