"""Constellations, designs and codes on disk."""
