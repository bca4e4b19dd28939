"""Many runs of one study: sweeps over its keys, and the curve of cost against CO2."""
