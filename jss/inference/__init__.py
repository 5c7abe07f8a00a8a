"""The parts that methods share. Each is a pure JAX function of one data set."""
