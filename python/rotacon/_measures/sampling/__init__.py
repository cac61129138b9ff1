"""The random numbers and fades that sampled measures, searches and the link all draw."""
