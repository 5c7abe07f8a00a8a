"""From a data file to each role's sample."""
