"""Places and routes from GeoJSON files and DHNx networks."""
