"""Figures. None needs a display."""
