"""Independent code in NumPy, SciPy and mpmath, which the tests and the validation hold jss to."""
