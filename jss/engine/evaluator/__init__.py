"""Evaluates a traced JAX program with NumPy, which for one small data set ends before XLA could compile it.

`planning` turns a jaxpr into a `Plan`, a flat list of NumPy calls. `elementwise`, `arrays` and `keys` give each
operation's call, with XLA's meaning where NumPy's differs. An operation that none of them has goes to XLA alone.
"""
