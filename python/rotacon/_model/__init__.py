"""Values: constellations with their structure, builders, standards, rotations and channels."""
