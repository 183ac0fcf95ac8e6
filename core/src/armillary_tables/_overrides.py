"""What the user says of a file, which goes before what the file says."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from armillary import ArmillaryError

from ._names import key

UNKNOWN = "unknown"


@dataclass
class Override:
    """One ``--column``, ``--unit`` or ``--time-offset``.

    One that is ``shared`` among several files applies only where a file leaves the matter open.
    """

    flag: str
    subject: str
    value: Any
    shared: bool = False
    used: bool = False

    def __str__(self) -> str:
        value = f"{self.value:.12g}" if isinstance(self.value, float) else self.value
        return f"--{self.flag} {self.subject}{'=' * bool(self.subject)}{value}"


class Overrides(list[Override]):
    def find(self, flag: str, subjects: Iterable[str] = ("",)) -> list[Override]:
        """Those about any of these names: one file's own first, and exact spellings first."""
        names = list(subjects)
        keys = set(map(key, names))
        found = [each for each in self if each.flag == flag and key(each.subject) in keys]
        return sorted(found, key=lambda each: (each.shared, each.subject not in names))


def from_keywords(column: Any = None, unit: Any = None, time_offset: Any = None) -> Overrides:
    given = Overrides()
    for flag, pairs, example in (("column", column, "'col2'"), ("unit", unit, "'km/s'")):
        if pairs is not None and not isinstance(pairs, Mapping):
            raise ArmillaryError(f"{flag} takes a mapping, such as {flag}={{'rv': {example}}}.")
        given += [Override(flag, str(k), str(x or "")) for k, x in (pairs or {}).items()]
    if time_offset is not None:
        given.append(Override("time-offset", "", as_offset(time_offset)))
    return given


def as_offset(given: Any) -> float | str:
    if isinstance(given, str) and given == UNKNOWN:
        return UNKNOWN
    try:
        days = float(given.to_value("d") if hasattr(given, "to_value") else given)
    except (TypeError, ValueError):
        days = math.nan
    if not math.isfinite(days):
        raise ArmillaryError(
            f"--time-offset takes the days that were subtracted, such as 2450000, not {given!r}."
        )
    return days


def refuse_unused(overrides: Iterable[Override], read: Mapping[str, Iterable[str]]) -> None:
    """``read`` has, for each source, the roles that were read from it."""
    for each in overrides:
        if each.used:
            continue
        roles = ", ".join(dict.fromkeys(role for own in read.values() for role in own)) or "none"
        reason = f"The columns that were read: {roles}."
        if each.flag == "time-offset":
            reason = "No column holds times from which an offset was subtracted."
        if each.shared:
            joint = "=" if each.flag == "time-offset" else ":"
            example = str(each).replace(" ", f" {next(iter(read))}{joint}", 1)
            reason = (
                "Among several files it applies only to those that leave the matter open. "
                f"To overrule one, name it: {example}."
            )
        raise ArmillaryError(f"{' + '.join(read)}: {each} has no use here. {reason}")
