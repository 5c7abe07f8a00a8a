"""The parts that methods share: pure JAX functions of one data set, and the host's checks of priors."""
