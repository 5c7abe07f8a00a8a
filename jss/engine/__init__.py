"""Compiles kernels and runs them over rows on a device. It knows no statistics."""
