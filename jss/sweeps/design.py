"""From grids and lists of settings to the checked cells of a study."""

import dataclasses
import itertools
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from jss.analysis.conditions import checked_condition, placed, roles_asked
from jss.analysis.model import Model
from jss.distributions.regression import Regression
from jss.errors import InputError, unknown
from jss.inference.joint_priors import JOINT, by_name, joint_in
from jss.model.designs import Designed, checked_design, one_round
from jss.model.schemes.base import Scheme
from jss.model.schemes.complete import Complete
from jss.model.schemes.life_tests import Progressive, TypeI, TypeII
from jss.quantities import Quantity, as_quantity
from jss.selection.tested_range import Condition
from jss.sweeps import keys
from jss.sweeps.cell import Cell
from jss.sweeps.summary import RESULT_COLUMNS

LIFE_TESTS = {"time": TypeI, "failures": TypeII, "removals": Progressive}


@dataclasses.dataclass(frozen=True)
class Setting:
    """A cell with its settings for running and reporting: its key in the study, labels, methods and replicates."""

    key: str
    cell: Cell
    labels: dict[str, Any]
    methods: tuple[str, ...]
    reps: int


def expand(shared: Mapping[str, Any], cells: Any, methods: Sequence[str]) -> tuple[Setting, ...]:
    """Every cell of a study. Each entry of `cells` takes what it leaves out from `shared`, grids included."""
    shared = {**shared, "priors": _priors("priors", shared["priors"])}
    listed = [("", {})] if cells is None else keys.entries("cells", cells)
    groups = [_Group(key, _nested(key, entry), shared) for key, entry in listed]
    keys.check_count("truth, sizes and cells", sum(group.count for group in groups))
    parameters = dict.fromkeys(name for group in groups for name in group.model.parameters)
    true_ones = dict.fromkeys(name for group in groups for name in group.source.parameters)
    for key, names in _points("truth", shared["truth"]):
        _check_names(key, "parameter", names, list(true_ones))
    _check_prior_names("priors", shared["priors"], list(parameters))
    return tuple(setting for group in groups for setting in group.settings(methods))


def read_scheme(key: str, value: Any) -> Any:
    """A censoring scheme, given as one or as a table with its one field."""
    if isinstance(value, Scheme):
        return value
    if isinstance(value, list | tuple) and any(isinstance(each, Scheme) for each in value):
        raise InputError(f"{key}: for a sample in blocks, write jss.InBlocks([...]). To compare schemes, use cells.")
    if isinstance(getattr(value, "scheme", None), Scheme):
        raise InputError(f"{key}: these are data, and a study draws its own. Give their scheme, jss.{value.scheme!r}.")
    if not isinstance(value, Mapping) or len(value) != 1:
        raise keys.mistake(key, "one of { time = T }, { failures = R } and { removals = [...] }", value)
    ((field, given),) = keys.table(key, value, LIFE_TESTS).items()
    where = f"{key}.{field}"
    if field == "time":
        given = keys.number(where, given)
    elif field == "failures":
        given = keys.whole(where, given, 1, keys.MAX_SAMPLE)
    else:
        given = tuple(keys.whole(at, count, 0, keys.MAX_SAMPLE) for at, count in keys.entries(where, given))
    with keys.under(where):
        return LIFE_TESTS[field](given)


def designed(
    model: Model, source: Model, designs: Mapping[str, Any], schemes: Mapping[str, Any], sampled: Collection[str]
) -> dict[str, Any]:
    """Each role's scheme, with its design if it has one."""
    found = dict(schemes)
    for role in model.roles:
        families = [model.families[role], source.families.get(role, model.families[role])]
        if role in designs:
            found[role] = Designed.of(role, schemes.get(role, Complete()), designs[role], families)
        elif role in sampled and any(isinstance(each, Regression) for each in families):
            raise InputError(f"{role} is a regression, so give its conditions, as in {role}.covariates.x = [1, 2, 3].")
    return found


def _columns(model: Model) -> set[str]:
    return {name for family in model.families.values() if isinstance(family, Regression) for name in family.columns}


def _nested(key: str, entry: Any) -> dict[str, Any]:
    return keys.table(key, keys.nest(key, keys.table(key, entry)), keys.CELL_KEYS)


class _Group:
    """The cells that one entry of `cells` stands for."""

    def __init__(self, key: str, own: dict[str, Any], shared: Mapping[str, Any]) -> None:
        self.key, self.own, self.shared = key, own, shared
        where, self.model = self._choose("model")
        if not isinstance(self.model, Model):
            raise keys.mistake(where, "a model, such as jss.Model(strength=..., stress=...)", self.model)
        self.generate = own.get("generate", shared["generate"])
        if not isinstance(self.generate, Model | None):
            raise keys.mistake(self._at("generate"), "a model to draw the data from", self.generate)
        self.designs = self._designs()
        with keys.under(self._at("observed")):
            rows = {role: one_round(design) for role, design in self.designs.items()}
            self.model, self.generate = (each and each.with_levels(rows) for each in (self.model, self.generate))
        self.source = self.generate or self.model
        self.conditions = self._conditions()
        self.truths = self._truths()
        self.sizes = self._sizes()
        self.quantities = self._quantities()
        self.count = len(self.truths) * len(self.sizes) * len(self.quantities) * len(self.conditions)
        keys.check_count(key or "truth and sizes", self.count)

    def settings(self, methods: Sequence[str]) -> Iterator[Setting]:
        own_priors = _priors(self._at("priors"), self.own.get("priors"))
        _check_prior_names(self._at("priors"), own_priors, self.model.parameters)
        priors = self._by_parameter(self.shared["priors"]) | self._by_parameter(own_priors)
        if joint_in(own_priors or self.shared["priors"]):  # which stands alone
            priors = own_priors or self.shared["priors"]
        censoring, labels, chosen = self._censoring(), self._labels(), self._methods(methods)
        reps = keys.whole(self._at("reps"), self.own.get("reps", keys.MAX_REPS), 1, keys.MAX_REPS)
        for key, truth in self.truths:
            with keys.under(key):
                self.source.distributions(truth)
        for (where, scheme, role), (key, sizes) in itertools.product(censoring, self.sizes):
            with keys.under(f"{where} with {key}"):
                if role not in sizes:
                    raise InputError(f"{role} has no sample to censor. Give it a size.")
                scheme.check_design(sizes[role], self.model.structure.families[role])
        schemes = {role: scheme for _, scheme, role in censoring}
        with keys.under(self._at("observed")):
            schemes = designed(
                self.model, self.source, self.designs, schemes, {r for _, own in self.sizes for r in own}
            )
        for quantity, condition in itertools.product(self.quantities, self.conditions):
            with keys.under(self._at("at")):
                model, generate, at = self._placed(quantity, condition)
            for (truth_key, truth), (sizes_key, sizes) in itertools.product(self.truths, self.sizes):
                ordered = {name: truth[name] for name in self.source.parameters}
                cell = Cell(model, ordered, sizes, quantity, priors, schemes, generate=generate, at=at)
                yield Setting(self.key or f"{truth_key} with {sizes_key}", cell, labels, chosen, reps)

    def _designs(self) -> dict[str, dict[str, Any]]:
        where = self._at("observed") if "observed" in self.own else "observed"
        given, designs = keys.table(where, self.own.get("observed", self.shared.get("observed")) or {}), {}
        _check_names(where, "role", given, self.model.roles)
        for role, design in given.items():
            with keys.under(f"{where}.{role}"):
                designs[role] = checked_design(design)
        return designs

    def _conditions(self) -> list[dict[str, Any]]:
        given = self.own.get("at", self.shared.get("at"))
        entries = [] if given is None else keys.entries(self._at("at") if "at" in self.own else "at", given)
        return [point for key, entry in entries for point in keys.grid(key, keys.table(key, entry))] or [{}]

    def _placed(self, quantity: Quantity, condition: Mapping[str, Any]) -> tuple[Model, Model | None, dict[str, Any]]:
        """The two models at a condition, and the part of it that they read."""
        roles = roles_asked(quantity, self.model.roles)

        def at_condition(model: Model, other: Model) -> tuple[Model, Condition]:
            given = {name: x for name, x in condition.items() if name not in _columns(other) - _columns(model)}
            own = checked_condition(model.families, roles, given)
            return model.with_families(placed(model.families, roles, own)), own

        (model, read), (source, drawn_at) = at_condition(self.model, self.source), at_condition(self.source, self.model)
        return model, self.generate and source, {**read, **drawn_at}

    def _at(self, name: str) -> str:
        return f"{self.key}.{name}" if self.key else name

    def _choose(self, name: str) -> tuple[str, Any]:
        if name in self.own:
            return self._at(name), self.own[name]
        if self.shared[name] is None:
            hint = f" Give it in the study or in {self.key}." if self.key else ""
            raise InputError(f"{name}: this key is missing.{hint}")
        return name, self.shared[name]

    def _inherited(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Cells with different models each take the study's values for the parameters that they have."""
        return {name: value for name, value in values.items() if name in self.source.parameters}

    def _by_parameter(self, priors: Mapping[str, Any]) -> dict[str, Any]:
        """A bare name such as "scale" serves that parameter in every role that has no prior under its full name."""
        bare = {name: priors[_bare(name)] for name in self.model.parameters if _bare(name) in priors}
        named = {name: prior for name, prior in priors.items() if name in self.model.parameters}
        return named | {name: prior for name, prior in bare.items() if name not in named}

    def _truths(self) -> list[tuple[str, dict[str, float]]]:
        if self.source.parameters:
            self._choose("truth")
        inherited = _points("truth", self.shared["truth"]) or [("truth", {})]
        if "truth" not in self.own:
            points = [(key, self._inherited(point) if self.key else point) for key, point in inherited]
        else:
            own = _points(self._at("truth"), self.own["truth"])
            keys.check_count(self._at("truth"), len(own) * len(inherited))
            points = [(key, self._inherited(base) | point) for _, base in inherited for key, point in own]
        distinct = {frozenset(point.items()): (key, point) for key, point in points}
        return list(distinct.values())

    def _sizes(self) -> list[tuple[str, dict[str, int]]]:
        # A role whose distribution is known has nothing to estimate, so it is sampled only if it is given a size.
        roles, result = self.model.roles, []
        joined = self.model.structure.joined | self.source.structure.joined
        needed = [role for role, family in self.model.families.items() if family.free_parameters or role in joined]
        for key, entry in keys.entries(*self._choose("sizes")):
            if not isinstance(entry, Mapping):
                entry = dict.fromkeys(needed, keys.whole(key, entry, 1, keys.MAX_SAMPLE))
            if "stress" in entry and "stress" not in roles:
                raise InputError(f"model.stress: this key is missing, and {key} gives it a size. Name its family.")
            _check_names(key, "role", entry, roles)
            for role in needed:
                if role not in entry:
                    raise InputError(f"{key}: the sample size of {role} is missing.")
            for point in keys.grid(key, {role: entry[role] for role in roles if role in entry}):
                result.append((key, {r: keys.whole(f"{key}.{r}", n, 1, keys.MAX_SAMPLE) for r, n in point.items()}))
            keys.check_count(key, len(result))
        return result

    def _quantities(self) -> list[Quantity]:
        own = self.own.get("quantity")
        if own is not None and not isinstance(own, Mapping):
            return _as_quantities(self._at("quantity"), own)
        quantities = _as_quantities("quantity", self.shared["quantity"])
        if own is None:
            return quantities
        where, result = self._at("quantity"), []
        for quantity in quantities:
            for point in keys.grid(where, keys.table(where, own, quantity.arguments)):
                for name, value in point.items():
                    keys.number(f"{where}.{name}", value)
                with keys.under(where):
                    result.append(quantity.replace(**point))
            keys.check_count(where, len(result))
        return result

    def _censoring(self) -> list[tuple[str, Any, str]]:
        where, given = "censoring", self.shared["censoring"] or {}
        if "censoring" in self.own:
            where, given = self._at("censoring"), self.own["censoring"] or {}
        given = keys.table(where, given)
        _check_names(where, "role", given, self.model.roles)
        return [(f"{where}.{role}", read_scheme(f"{where}.{role}", value), role) for role, value in given.items()]

    def _labels(self) -> dict[str, Any]:
        where = self._at("labels")
        labels = keys.table(where, self.own.get("labels", {}))
        taken = {*RESULT_COLUMNS, *self.source.parameters, "quantity", "shared"}
        taken.update(column for role in self.model.structure.parts for column in (f"n_{role}", f"model.{role}"))
        for name in labels:
            if (
                name in taken
                or name.startswith(("prior.", "censoring.", "observed.", "at.", "generate.", "model.copula"))
                or not name.strip()
            ):
                raise InputError(f"{where}: the table already has a use for the name {name!r}. Choose another.")
        return {name: keys.label(f"{where}.{name}", value) for name, value in labels.items()}

    def _methods(self, methods: Sequence[str]) -> tuple[str, ...]:
        chosen = keys.entries(self._at("methods"), self.own.get("methods", methods))
        for key, label in chosen:
            if not isinstance(label, str) or label not in methods:
                raise InputError(
                    f"{key}: a cell chooses among the study's methods. {unknown('method', label, methods)}"
                )
        return tuple(label for _, label in chosen)


def _points(key: str, truth: Any) -> list[tuple[str, dict[str, float]]]:
    result = []
    for where, entry in [] if truth is None else keys.entries(key, truth):
        for point in keys.grid(where, keys.flat(where, entry)):
            result.append((where, {name: keys.number(f"{where}.{name}", value) for name, value in point.items()}))
        keys.check_count(key, len(result))
    return result


def _priors(key: str, given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping) or joint_in(given):
        with keys.under(key):
            return dict(by_name(given))
    priors = keys.flat(key, given)
    for name, prior in priors.items():
        from jss.inference.priors import checked_prior  # NumPyro is slow to import

        with keys.under(f"{key}.{name}"):
            checked_prior(name, prior)
    return priors


def _as_quantities(key: str, given: Any) -> list[Quantity]:
    result = []
    for where, entry in keys.entries(key, given):
        with keys.under(where):
            result.append(as_quantity(entry))
    return result


def _bare(parameter: str) -> str:
    return parameter.partition(".")[2] or parameter


def _check_prior_names(key: str, priors: Mapping[str, Any], parameters: Sequence[str]) -> None:
    bare = {*map(_bare, parameters), *[JOINT] * bool(joint_in(priors))}
    _check_names(key, "parameter", {name: prior for name, prior in priors.items() if name not in bare}, parameters)


def _check_names(key: str, kind: str, given: Mapping[str, Any], known: Sequence[str]) -> None:
    for name in given:
        if name not in known:
            raise InputError(f"{key}: {unknown(kind, name, known)}")
