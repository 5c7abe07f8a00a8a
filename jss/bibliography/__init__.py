"""The sources of the methods and models. Importing this does not import JAX."""
