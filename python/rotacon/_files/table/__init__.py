"""From cells to points and labels."""
