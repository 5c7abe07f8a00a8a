"""Checks of the tails that an answer rests on. They are plain NumPy, so they add no program to trace or compile."""
