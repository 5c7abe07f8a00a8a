"""Plans of life tests beyond the three basic ones of `life_tests`."""
