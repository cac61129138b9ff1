"""Constellations and designs on disk."""
