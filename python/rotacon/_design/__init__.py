"""The searches for a best rotation and best levels."""
