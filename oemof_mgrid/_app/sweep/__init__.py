"""Many runs of one study or function: sweeps over its inputs, and the curve of cost against CO2."""
