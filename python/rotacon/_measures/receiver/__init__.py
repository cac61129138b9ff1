"""What a receiver's posterior gives: capacities, bit ratios and error rates."""
