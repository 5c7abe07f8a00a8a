"""A family of your own: the Power Lindley distribution, given by its survival function alone."""

import jax.numpy as jnp

import jss


class PowerLindley(jss.Distribution):
    """S(x) = (1 + rate·x^power/(1 + rate))·exp(-rate·x^power), for x > 0."""

    parameters = ("power", "rate")

    def log_survival(self, x, power, rate):
        t = rate * x**power
        return jnp.log1p(t / (1 + rate)) - t
