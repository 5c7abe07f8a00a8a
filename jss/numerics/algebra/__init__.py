"""A little algebra on users' formulas, which brings one that is written as a paper prints it to a built-in one's form.

`expressions` has the identities, `reading` makes an expression of a traced function, `evaluation` computes one, and
`solving` undoes one. It is all done while tracing, so it costs nothing when a program runs.
"""
