"""What families and terms share: named parameters, each with a value or left to be estimated."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

from jss.distributions.domains import Domain
from jss.distributions.values import checked_number, same_leaves, show_number
from jss.errors import InputError, unknown


class Parametric:
    name: ClassVar[str]
    parameter_domains: Mapping[str, Domain]
    stored_values: Mapping[str, Any]

    def __init__(self, /, *args: Any, **given: Any) -> None:
        names = list(self.parameter_domains)
        if len(args) > len(names) or set(names[: len(args)]) & set(given):
            raise InputError(f"{self.name} takes each of these once: {', '.join(names)}.")
        given |= dict(zip(names, args))
        for name in given:
            if name not in names:
                raise unknown(f"parameter of {self.name}:", name, names)
        stored = dict.fromkeys(names)
        for name, domain in self.parameter_domains.items():
            if given.get(name) is not None:
                value = checked_number(given[name], f"{self.name}: {name}", domain.contains, domain.description)
                stored[name] = domain.store(value)
        self.__dict__["stored_values"] = stored

    @property
    def params(self) -> dict[str, Any]:
        """Each parameter's value, or None if it is to be estimated."""
        stored = self.stored_values.items()
        return {name: None if held is None else self.parameter_domains[name].value(held) for name, held in stored}

    @property
    def spec(self) -> str:
        """How the command line and study files write it."""
        given = ", ".join(f"{name}={show_number(value)}" for name, value in self.params.items() if value is not None)
        return f"{self.name}({given})" if given else self.name

    @property
    def free_parameters(self) -> tuple[str, ...]:
        return tuple(name for name, held in self.stored_values.items() if held is None)

    def with_stored(self, stored: Mapping[str, Any]) -> Self:
        """A copy with these stored values, unchecked."""
        return self.tree_unflatten(None, [stored.get(name, held) for name, held in self.stored_values.items()])

    def require_known(self) -> None:
        if self.free_parameters:
            raise InputError(
                f"{self.spec} has no value for {' or '.join(self.free_parameters)}. Give every parameter a value, "
                "or estimate them from data first."
            )
        self.check_formulas()

    def check_values(self) -> None:
        """Refuse combinations of values that are each allowed alone."""

    def check_formulas(self) -> None:
        """Refuse a user's functions if they can be seen to be wrong."""

    @classmethod
    def tree_unflatten(cls, _: Any, children: Any) -> Self:
        made = object.__new__(cls)
        made.__dict__["stored_values"] = dict(zip(made.parameter_domains, children))
        return made

    def __repr__(self) -> str:
        return type(self).__name__ + (self.spec.removeprefix(self.name) or "()")

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and same_leaves(self, other)

    def __hash__(self) -> int:
        return hash(self.spec)
