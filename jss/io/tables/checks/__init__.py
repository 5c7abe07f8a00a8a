"""Signs that the values of a file are not what they were read as: one strength for each specimen of one population."""
