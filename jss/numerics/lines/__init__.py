"""The probability that a margin g(u) is not positive, for a standard normal vector u.

`design_points` finds the likeliest ways to fail, `sampling` integrates along lines aimed at each of them, and
`crossings` solves one bundle of lines. A margin takes points as the columns of an array. Where it is NaN, it fails.
"""
