"""Decisions: whether a requirement is met, basis values, and how much to test."""
