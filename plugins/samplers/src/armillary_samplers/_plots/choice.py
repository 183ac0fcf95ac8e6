"""Which of a result's values a figure shows, and how it names them."""

from collections.abc import Sequence

from armillary import ArmillaryError, Result

MOST_VALUES = 16
MOST_OF_A_LONG_ARRAY = 4


def choose(result: Result, names: Sequence[str] | None) -> tuple[dict[str, str], list[str]]:
    """The unit of each scalar and element to show, and what the reader has to be told.

    Scalars and elements that are asked for by name are all shown. Arrays share the room that is
    left, and give it to the elements that have mixed worst.
    """
    asked = [names] if isinstance(names, str) else result.free if names is None else names
    groups = {name: _varying(result, name) for name in asked}
    if not groups:
        raise ArmillaryError("names is empty. Name a parameter, or leave names out.")
    total, notes = sum(map(len, groups.values())), []
    if names is None and len(groups) > MOST_VALUES:
        notes.append(f"the first {MOST_VALUES} of {len(groups)} parameters")
        groups = dict(list(groups.items())[:MOST_VALUES])
    if sum(map(len, groups.values())) > max(MOST_VALUES, len(groups)):
        groups = _thinned(result, groups)
        shown = sum(map(len, groups.values()))
        notes.append(f"{shown} of {total:,} values: each array's lowest ESS")
    return {label: unit_of(result, name) for name in groups for label in groups[name]}, notes


def unit_of(result: Result, name: str) -> str:
    return result.units[name if name in result.units else name.rpartition("[")[0]]


def title(result: Result, notes: Sequence[str]) -> str:
    return "; ".join(notes if result.converged else ["NOT CONVERGED", *notes])


def _varying(result: Result, name: str) -> list[str]:
    """Its labels, without an array's constants, such as the diagonal of a correlation matrix."""
    labels = result.labels(name)
    if len(labels) == 1 or name not in result.draws:
        return labels
    table = result.summary().loc[labels]
    return list(table.index[table.sd > 1e-14 * table["mean"].abs()]) or labels


def _thinned(result: Result, groups: dict[str, list[str]]) -> dict[str, list[str]]:
    shares = range(1, MOST_OF_A_LONG_ARRAY + 1)
    fitting = (n for n in shares if sum(min(n, len(g)) for g in groups.values()) <= MOST_VALUES)
    share, ess = max(fitting, default=1), result.summary().ess_bulk.fillna(0).to_dict()
    worst = {k: sorted(groups[k], key=lambda label: ess.get(label, 0))[:share] for k in groups}
    return {name: sorted(worst[name], key=labels.index) for name, labels in groups.items()}
