"""A scheme owns all that follows from how a sample was observed."""
