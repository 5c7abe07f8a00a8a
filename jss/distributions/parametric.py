"""What families and copulas share: named parameters, each with a value or left to be estimated."""

from collections.abc import Mapping
from typing import Any, ClassVar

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

    def __repr__(self) -> str:
        return type(self).__name__ + (self.spec.removeprefix(self.name) or "()")

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and same_leaves(self, other)

    def __hash__(self) -> int:
        return hash(self.spec)
