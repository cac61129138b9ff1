"""Many jobs, their journal, and the executors that run them."""
