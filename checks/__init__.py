"""Slow checks against independent references. Run each as `python -m checks.NAME`."""
