"""What a receiver's posterior gives: the mutual information, the GMI, LLRs and uncoded error rates."""
