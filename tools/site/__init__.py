"""What `make docs` adds to Sphinx: the parts of the manual that come from the code, maths, notebooks and checks."""
