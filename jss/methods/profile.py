"""The profile likelihood interval: all θ with 2·(ℓ_max - ℓ_profile(θ)) at most a quantile of χ² on
1 degree of freedom.
"""

from jss.methods.core.roots import RootMethod


class Profile(RootMethod):
    pass


METHOD = Profile()
