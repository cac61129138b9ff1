"""The searches for the probabilities of points, alone or together with their places."""
