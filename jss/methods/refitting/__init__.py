"""What the methods share that fit again: to resamples, or by another objective."""
