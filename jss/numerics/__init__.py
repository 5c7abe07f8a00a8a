"""Quadrature, optimisation, roots and special functions. Nothing here knows any statistics."""
