"""The sweep folder and its format."""
