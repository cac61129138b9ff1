"""The searches for a rotation, levels, free points, labels and probabilities, and the `Design` that each returns."""
