"""Reads the measured fades of a channel from a file."""
