"""Several independent samples of one variable, each under its own scheme. The log-likelihood is the sum of theirs.

The blocks' rows follow one another in one sample, and the column `block` numbers them. Only their schemes are static,
so designs that differ in sizes or removals share compiled programs.
"""

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.starts import Points
from jss.errors import InputError
from jss.model.observations import Censored, Observations, Observed, as_numbers, counts_of, limits_of, observed
from jss.model.sample import Sample
from jss.model.schemes.base import Scheme, has_plain_units
from jss.model.schemes.complete import Complete
from jss.model.schemes.life_tests import Withdrawing
from jss.model.schemes.summarised import Summary

_MOST_BLOCKS, _MOST_UNITS = 200, 100_000
_NEUTRAL = {"exact": True, "below": -np.inf, "above": np.inf}  # for the rows of blocks that lack these columns


class Stacked(Scheme):
    """The scheme of the rows of several blocks, given that of each."""

    parts: tuple[Scheme, ...]

    @property
    def supports(self) -> frozenset[str]:
        shared = frozenset.intersection(*(part.supports for part in self.parts))
        are_units = all(has_plain_units(part) and type(part).acting is Scheme.acting for part in self.parts)
        return shared if are_units else shared - {"residuals"}

    @property
    def users_code(self) -> Any:
        return _users_code(self.parts)

    @property
    def description(self) -> str:
        return f"blocks that are {' or '.join(dict.fromkeys(part.description for part in self.parts))}"

    def log_terms(self, distribution: Distribution, sample: Sample) -> Array:
        return self._by_row(sample, lambda part: part.log_terms(distribution, sample))

    def limits(self, sample: Sample) -> tuple[Any, Any]:
        return self._by_row(sample, lambda part: part.limits(sample))

    def start_points(self, sample: Sample, low: Any, high: Any) -> Points:
        return self._by_row(sample, lambda part: part.start_points(sample, low, high))

    def draw(self, distribution: Distribution, key: Array, sample: Sample) -> Sample:
        keys = (jax.random.fold_in(key, number) for number in range(len(self.parts)))
        return _put_back(sample, [own.scheme.draw(distribution, k, own) for k, own in zip(keys, blocks_of(sample))])

    def for_directions(self, sample: Sample) -> Sample:
        return _put_back(sample, [own.scheme.for_directions(own) for own in blocks_of(sample)])

    # Intervals have two columns of directions and responses, and the other schemes then get a second one of zeros.

    def directions(self, member_at: Callable[..., Distribution], z: Sequence[Array], sample: Sample) -> list[Array]:
        found = self._by_row(sample, lambda part: [_in_rows(x, sample) for x in part.directions(member_at, z, sample)])
        return [along.T for along in found]

    def responses(self, distribution: Distribution, sample: Sample) -> Array:
        return self._by_row(sample, lambda part: _in_rows(part.responses(distribution, sample), sample)).T

    def _by_row(self, sample: Sample, function: Callable[[Scheme], Any]) -> Any:
        """For each row, what `function` gives under its own scheme. Blocks with one scheme share one call."""
        xp, (first, *others) = np if isinstance(sample.x, np.ndarray) else jnp, dict.fromkeys(self.parts)
        found = function(first)
        for part in others:
            rows = sum(sample.columns["block"] == n for n, own in enumerate(self.parts) if own == part) > 0
            found = jax.tree.map(lambda new, old, rows=rows: xp.where(rows, new, old), function(part), found)
        return found


def _in_rows(values: Array, sample: Sample) -> Array:
    if "limits" not in sample.columns:
        return values
    return values.T if values.ndim == 2 else jnp.stack([values, jnp.zeros_like(values)])


def _users_code(schemes: Iterable[Scheme]) -> Any:
    codes = tuple(dict.fromkeys(each.users_code for each in schemes if each.users_code is not None))
    return codes[0] if len(codes) == 1 else codes or None


def block_schemes(scheme: Scheme) -> tuple[Scheme, ...]:
    """The scheme of each block's rows. Any other sample is one block."""
    return scheme.parts if isinstance(scheme, Stacked) else (scheme,)


def _extent(sample: Sample, number: int) -> tuple[Array, Array]:
    """A block's first row, and how many it has."""
    rows = (sample.columns["block"] == number) & (sample.weight > 0)
    return jnp.argmax(rows), rows.sum()


def blocks_of(sample: Sample) -> list[Sample]:
    """Each block of one data set as a padded sample of its own, of the same width."""
    if not isinstance(sample.scheme, Stacked):
        return [sample]
    blocks, place = [], np.arange(sample.width)
    for number, part in enumerate(sample.scheme.parts):
        start, size = _extent(sample, number)
        rows = start + jnp.where(place < size, place, 0)
        blocks.append(replace(sample.with_rows(functools.partial(jnp.take, indices=rows, axis=-1), size), scheme=part))
    return blocks


def _put_back(sample: Sample, blocks: Sequence[Sample]) -> Sample:
    """The reverse of `blocks_of`, for blocks with other values or further columns."""
    columns = {"": sample.x, **sample.columns}
    for number, block in enumerate(blocks):
        start, size = _extent(sample, number)
        own, rows = sample.columns["block"] == number, np.arange(sample.width) - start
        for name, column in {"": block.x, **block.columns}.items():
            moved = column[..., jnp.where((rows >= 0) & (rows < size), rows, 0)]
            columns[name] = jnp.where(own, moved, columns.get(name, moved))
    return sample.with_values(columns.pop(""), **columns)


def stacked(blocks: Sequence[Sample]) -> Sample:
    """Samples on the host, with no padding, as one. Each scheme is run on every row, so each column must be valid in
    every row.
    """

    def column(name: str, block: Sample) -> Any:
        if name in block.columns:
            return block.columns[name]
        if name == "limits":
            return np.stack(block.scheme.limits(block), -2)
        valid = next(other.columns[name] for other in blocks if name in other.columns)[..., :1]
        return (np.full_like(valid, _NEUTRAL[name]) if name in _NEUTRAL else valid).repeat(block.width, -1)

    names = dict.fromkeys(name for block in blocks for name in block.columns)
    columns = {name: np.concatenate([column(name, block) for block in blocks], -1) for name in names}
    columns["block"] = np.concatenate([np.full(each.x.shape, n, np.int32) for n, each in enumerate(blocks)], -1)
    x, scheme = np.concatenate([block.x for block in blocks], -1), Stacked(tuple(block.scheme for block in blocks))
    return Sample(x, np.sum([block.size for block in blocks], 0), scheme, columns)


class _NoPlan(Scheme):
    """Stands for a real block that was censored or truncated in a way that its data do not tell."""

    suits_discrete = True

    def check_design(self, size: int, distribution: Distribution) -> None:
        raise InputError("Its data were censored or truncated with no plan to draw by. Give one, such as jss.TypeI.")


class InBlocks(Scheme):
    """The scheme of a sample taken in blocks, for a sweep's `censoring`. For real data, `Blocks` is shorter.

    The sample size is that of all the blocks together.

    Parameters
    ----------
    schemes
        Each block's scheme, or None for a complete one, which a spec calls `complete`.
    sizes
        Each block's sample size. By default a plan with removals has its own, and the rest share the remainder equally.

    Raises
    ------
    InputError
        If one of `schemes` is not a scheme, or `sizes` does not have a whole number for each.

    Examples
    --------
    Block progressive censoring: 6 and 4 units, with 3 and 2 failures.

    >>> import jss
    >>> scheme = jss.InBlocks([jss.Progressive([2, 0, 1]), jss.Progressive([0, 2])])
    >>> model = jss.Model(strength=jss.Exponential(), stress=jss.Constant(1))
    >>> study = jss.Study(model, truth={"strength.rate": 0.1}, sizes=[10], censoring={"strength": scheme})
    >>> study.data(cell=0, replicate=0)["strength"]
    Blocks([Censored(3 exact, 3 right), Censored(2 exact, 2 right)])
    """

    schemes: Sequence[Any]
    sizes: Sequence[int] = ()
    name = "blocks"

    def __post_init__(self) -> None:
        schemes = tuple(Complete() if each is None else each for each in _listed(self.schemes, "InBlocks", "schemes"))
        for each in schemes:
            if not isinstance(each, Scheme) or isinstance(each, InBlocks):
                raise InputError(f"Each block needs one scheme, such as jss.TypeII(5), or None, and not {each!r}.")
        sizes = as_numbers(self.sizes, "sizes")
        if sizes.shape not in ((0,), (len(schemes),)) or not ((sizes >= 1) & (sizes % 1 == 0)).all():
            raise InputError(f"sizes must have a whole number from 1 for each of the {len(schemes)} blocks.")
        self.__dict__.update(schemes=schemes, sizes=tuple(map(int, sizes)))

    @property
    def spec(self) -> str:
        sizes = f", sizes={list(self.sizes)}" if self.sizes else ""
        return f"blocks([{', '.join(each.spec for each in self.schemes)}]{sizes})"

    @property
    def users_code(self) -> Any:
        return _users_code(self.schemes)

    @property
    def suits_discrete(self) -> bool:  # type: ignore[override]
        return all(each.suits_discrete for each in self.schemes)

    @property
    def drawn_as(self) -> Scheme:
        return Stacked(tuple(each.drawn_as for each in self.schemes))

    def check_design(self, size: int, distribution: Distribution) -> None:
        for number, (scheme, own) in enumerate(zip(self.schemes, self._shares(size)), 1):
            try:
                scheme.check_design(own, distribution)
            except InputError as error:
                raise InputError(f"Block {number}: {error}") from None
            if type(scheme.drawn_as).draw is Scheme.draw:
                raise InputError(f"A sweep must draw its data, so {type(scheme).__name__} needs a draw method.")

    def blank(self, size: int, width: int) -> Sample:
        whole = stacked([scheme.blank(own, own) for scheme, own in zip(self.schemes, self._shares(size))])
        return whole.with_rows(lambda x: np.pad(x, (0, width - size), "edge"), np.int64(size))

    def observations(self, sample: Sample) -> Observations:
        rows = (sample.columns["block"] == number for number in range(len(self.schemes)))
        blocks = (sample.with_rows(functools.partial(np.compress, own, axis=-1), own.sum()) for own in rows)
        return Blocks([scheme.observations(block) for scheme, block in zip(self.schemes, blocks)])

    def blocks_in(self, observations: Observed) -> Sequence[Observations]:
        """Each block's data. Values that were given whole are cut in order, and may be a plan's failures alone."""
        if isinstance(observations, Blocks):
            return observations.blocks
        lower, upper = limits_of(observations)
        cuts = np.cumsum(self._shares(lower.shape[-1], failures_only=bool((lower == upper).all())))[:-1]
        values = map(Censored, np.split(lower, cuts, -1), np.split(upper, cuts, -1))
        schemes = (None if isinstance(each, Complete | _NoPlan) else each for each in self.schemes)
        return [Observed(own, scheme=scheme) for own, scheme in zip(values, schemes)]

    def _shares(self, total: int, failures_only: bool = False) -> list[int]:
        """How many of the rows each block has."""
        sizes: list[Any] = [*self.sizes] or [None for _ in self.schemes]
        for place, each in enumerate(self.schemes):
            if isinstance(each, Withdrawing) and sizes[place] in (None, each.units()):
                sizes[place] = len(each.removals) if failures_only else each.units()
        left, unsized = total - sum(filter(None, sizes)), sizes.count(None)
        if not unsized and left:
            raise InputError(f"These blocks add up to {total - left} values, and the sample has {total}.")
        if unsized and (left < unsized or left % unsized):
            raise InputError(f"A sample of {total} cannot be shared equally among these blocks. Give their `sizes`.")
        return [size or left // unsized for size in sizes]


def _listed(given: Any, owner: str, kind: str) -> list[Any]:
    if isinstance(given, str | Mapping | Observed | Censored) or not isinstance(given, Iterable):
        raise InputError(f"{owner} takes a list of {kind}, one for each block.")
    if not 1 <= len(listed := list(given)) <= _MOST_BLOCKS:
        raise InputError(f"{owner} takes from 1 to {_MOST_BLOCKS} {kind}, and was given {len(listed)}.")
    return listed


def _checked(name: str, block: Any) -> Observations:
    """One block, with a row for each unit."""
    if isinstance(block, Scheme):
        raise InputError("Blocks takes samples. For the schemes of a sweep's blocks, write jss.InBlocks([...]).")
    block = observed({name: block})[name]
    if not isinstance(block, Observed):
        return block
    extras = [each for each in ("batch", "covariates", "size", "mode") if getattr(block, each) is not None]
    if extras or isinstance(block, Summary):
        raise InputError(
            f"{name} has {extras[0] if extras else 'only its statistics'}, which Blocks cannot keep. Give all the "
            "units in one Observed or Summary, with survivors as censored."
        )
    if block.count is None or block.scheme is not None:
        return block
    if block.count.sum() > _MOST_UNITS:
        raise InputError(f"{name} has over {_MOST_UNITS:,} units. Give all the counted rows in one Observed.")
    rows = np.repeat(np.arange(block.count.size), counts_of(block).astype(int))
    window = {side: getattr(block, side) for side in ("truncated_below", "truncated_above")}
    window = {side: ends[rows] for side, ends in window.items() if ends is not None}
    return Observed(Censored(*(limit[..., rows] for limit in limits_of(block))), **window)


def _plan_of(block: Observations) -> Scheme:
    if isinstance(block, Observed) and block.scheme is not None:
        return block.scheme
    is_cut = any(getattr(block, side, None) is not None for side in ("truncated_below", "truncated_above"))
    return _NoPlan() if is_cut or not np.equal(*limits_of(block)).all() else Complete()


class Blocks(Observed):
    """Several independent samples of one variable, each under its own scheme. They go wherever a sample does.

    All have the same distribution. For lots that differ at random, give `Observed` a `batch`, and for test facilities
    that differ in a parameter, fit a `Regression` on their label.

    Parameters
    ----------
    samples
        Each block's values, `Censored`, `Observed`, `Records` or the like. For many data sets, each is a batch.

    Raises
    ------
    InputError
        If a block is not a valid sample, or has covariates, sizes, modes or batches.

    Examples
    --------
    Two progressively censored tests had five failures in 180 + 170 hours.

    >>> import jss
    >>> first = jss.Observed([10, 30, 60], scheme=jss.Progressive([2, 0, 1]))
    >>> second = jss.Observed([20, 50], scheme=jss.Progressive([0, 2]))
    >>> fit = jss.Model(strength=jss.Exponential()).fit(strength=jss.Blocks([first, second]))
    >>> fit.n["strength"], round(1 / fit.params["strength.rate"], 3)
    (10, 70.0)
    """

    blocks: tuple[Observations, ...]

    def __init__(self, samples: Iterable[Any]) -> None:
        given = [x for each in _listed(samples, "Blocks", "samples") for x in getattr(each, "blocks", [each])]
        blocks = observed({f"block {n}": _checked(f"block {n}", each) for n, each in enumerate(given, 1)}).values()
        plans, sizes = [*map(_plan_of, blocks)], [limits_of(each)[0].shape[-1] for each in blocks]
        sizes = [plan.units() if isinstance(plan, Withdrawing) else size for plan, size in zip(plans, sizes)]
        limits = (np.concatenate(side, -1) for side in zip(*map(limits_of, blocks)))
        super().__init__(Censored(*limits), scheme=InBlocks(plans, sizes))
        self.__dict__["blocks"] = tuple(blocks)

    def __repr__(self) -> str:
        shown = (f"{each.shape[-1]} values" if isinstance(each, np.ndarray) else repr(each) for each in self.blocks)
        return f"Blocks([{', '.join(shown)}])"
