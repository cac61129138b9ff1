"""Outages on slow channels: how often the fades of a word leave it less capacity than its rate."""
