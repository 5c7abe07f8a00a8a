"""Copulas, one to a file. Each joins the CDFs of strength and stress, for data whose rows are pairs."""

from jss.model.copulas.base import Copula
from jss.model.copulas.clayton import ClaytonCopula
from jss.model.copulas.frank import FrankCopula
from jss.model.copulas.gaussian import GaussianCopula
from jss.model.copulas.gumbel import GumbelCopula

COPULAS: dict[str, type[Copula]] = {
    kind.name: kind for kind in (GaussianCopula, ClaytonCopula, GumbelCopula, FrankCopula)
}
