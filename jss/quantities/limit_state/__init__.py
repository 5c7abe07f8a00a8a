"""The probability that a formula of several variables is positive. `numerics.lines` does the integrating."""
