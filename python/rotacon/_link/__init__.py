"""Coded links: the receiver and the interleaver, the simulation of frames, error rates and thresholds."""
