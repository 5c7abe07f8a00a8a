"""Rows that are not specimens, such as a mean under its values."""
