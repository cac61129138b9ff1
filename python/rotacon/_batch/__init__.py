"""Sweeps and evaluations, and what all long work shares: executors and the journal."""
