"""Parity checks from files and matrices."""
