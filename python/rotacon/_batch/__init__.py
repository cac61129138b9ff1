"""Sweeps and evaluations, and the executors that all long work shares."""
