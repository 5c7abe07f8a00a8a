"""The commands that list what comes with jss."""
