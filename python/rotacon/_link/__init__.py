"""Codes, and links simulated with them."""
