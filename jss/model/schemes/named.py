"""The schemes that specs can name."""

from jss.model.schemes.adaptive import AdaptiveProgressive
from jss.model.schemes.base import Scheme
from jss.model.schemes.first_failure import ProgressiveFirstFailure
from jss.model.schemes.hybrid import HybridI, HybridII, ProgressiveHybrid
from jss.model.schemes.life_tests import Progressive, TypeI, TypeII
from jss.model.schemes.ranked_sets import RankedSets
from jss.model.schemes.records import RecordValues

_KINDS = (TypeI, TypeII, Progressive, HybridI, HybridII, ProgressiveHybrid, AdaptiveProgressive)
SCHEMES: dict[str, type[Scheme]] = {k.name: k for k in (*_KINDS, ProgressiveFirstFailure, RecordValues, RankedSets)}
