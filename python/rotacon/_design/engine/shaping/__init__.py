"""Climbs a rate in the probabilities of points, and perhaps in their places too."""
