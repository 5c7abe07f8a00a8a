"""The profile likelihood interval: all θ with 2·(ℓ_max - ℓ_profile(θ)) at most a quantile of χ² on
1 degree of freedom.

The profile is followed outwards from the maximum, so a peak that is not joined to it is not seen. If the likelihood
never falls far enough, the interval runs to the furthest value that the model can reach.
"""

from jss.methods.core.roots import RootMethod


class Profile(RootMethod):
    pass


METHOD = Profile()
