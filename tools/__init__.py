"""Checks and upkeep of the repository itself: its layout, its wheel, and the measured tables in its docs."""
