"""A metric as a function of what a search varies, with its gradient: of a rotation, levels, points or probabilities."""
