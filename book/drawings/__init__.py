"""Figures that only a chapter or two need. The notebooks import them from ``farmlib.drawings``."""
