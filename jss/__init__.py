"""How likely is strength to exceed stress, and how sure are we?

    model = jss.Model(strength=jss.Weibull(), stress=jss.Normal())
    print(model.fit(strength=x, stress=y).estimate())

The public names are those that `__init__.pyi` lists. Each is imported when first used, so that `jss --help` does not
wait for JAX.
"""

import lazy_loader

__version__ = "0.3.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
