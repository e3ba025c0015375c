"""`export`: from a model to a description, a GeoPackage or a plain .inp."""
