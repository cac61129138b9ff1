"""Values: constellations, rotations and channels. Nothing here knows how they are measured."""
