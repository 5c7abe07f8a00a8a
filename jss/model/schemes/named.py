"""The schemes that specs can name."""

from jss.model.schemes.base import Scheme
from jss.model.schemes.blocks import InBlocks
from jss.model.schemes.complete import Complete
from jss.model.schemes.life_tests import Progressive, TypeI, TypeII
from jss.model.schemes.plans.adaptive import AdaptiveProgressive
from jss.model.schemes.plans.first_failure import ProgressiveFirstFailure
from jss.model.schemes.plans.hybrid import HybridI, HybridII, ProgressiveHybrid
from jss.model.schemes.ranked_sets import RankedSets
from jss.model.schemes.record_ranked_sets import RecordRankedSets
from jss.model.schemes.records import RecordValues

_KINDS = (TypeI, TypeII, Progressive, HybridI, HybridII, ProgressiveHybrid, AdaptiveProgressive)
_OTHERS = (ProgressiveFirstFailure, RecordValues, RankedSets, RecordRankedSets, InBlocks, Complete)
SCHEMES: dict[str, type[Scheme]] = {kind.name: kind for kind in (*_KINDS, *_OTHERS)}
