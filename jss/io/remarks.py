"""The notes and warnings collected while a data file is read."""

from dataclasses import dataclass, field

from jss.errors import JssWarning


@dataclass
class Remarks:
    """Notes say how the file was read. Warnings say that the reading may make the answer unsafe. Each is kept once."""

    notes: list[str] = field(default_factory=list)
    warnings: list[JssWarning] = field(default_factory=list)

    def copy(self) -> "Remarks":
        return Remarks(list(self.notes), list(self.warnings))

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def warn(self, code: str, message: str, *, tentative: bool = False) -> None:
        if all(message != each.message for each in self.warnings):
            self.warnings.append(JssWarning(message, code, tentative=tentative))
