"""The long statistical and numerical checks. Run each with its Makefile target, or as `python -m validation.NAME`."""
