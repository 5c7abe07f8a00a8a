"""What the methods share that are for powers of one survival function or CDF."""
