"""Pictures, and the paper's figures."""
