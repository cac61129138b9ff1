"""What a constellation achieves on a channel."""
