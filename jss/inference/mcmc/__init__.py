"""Samplers for one posterior, their proposals and their diagnostics."""
