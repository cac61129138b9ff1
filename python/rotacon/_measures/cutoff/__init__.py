"""The cutoff rate: exact sums, scans, and sampling where a sum is too large."""
