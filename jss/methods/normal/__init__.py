"""What the methods share that are for the normal model."""
