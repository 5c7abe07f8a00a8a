"""Estimators and intervals. Each is a pure JAX function of one data set; `jss.analysis` batches them."""
