"""The likelihood ratio against χ²."""

from jss.methods.core.roots import RootMethod


class Profile(RootMethod):
    pass


METHOD = Profile()
