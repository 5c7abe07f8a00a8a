"""A scheme of your own: units are tested in groups, and each group's test ends at its first failure."""

import jax
import jax.numpy as jnp

import jss


class FirstFailure(jss.Scheme):
    group: int
    declares = "directions"  # the values' cumulative probabilities do not depend on the parameters, so r* holds

    def log_terms(self, distribution, sample):
        others_hold = (self.group - 1) * distribution.logsf(sample.x)
        return jnp.log(self.group) + distribution.logpdf(sample.x) + others_hold

    def draw(self, distribution, key, sample):
        all_hold = jax.random.uniform(key, sample.x.shape)
        return sample.with_values(distribution.upper_quantile(all_hold ** (1 / self.group)))
