"""Chooses which machines are on, where converters have a minimum load or a part-load curve."""
