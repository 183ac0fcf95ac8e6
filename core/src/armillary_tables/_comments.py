"""What a file's comments say of a column's unit, and of the origin of its times.

A comment counts only if it is about that column: ``RV in km/s`` is, and ``vsini = 2.1 km/s`` and
``FWHM (km/s)`` are not.
"""

import re
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from ._names import NUMBER, SYSTEM_OF, as_number, is_bare_error, is_time, key
from ._units import IN_PROSE, dimension, known_unit, plain

_FILLERS = re.compile(
    r"\b(the|all|both|are|is|be|in|given|units?|columns?|cols?|values?|measured|expressed|listed"
    r"|reported|quoted|relative|absolute|differential|barycentric|heliocentric|stellar|their|its"
    r"|here|below|note|nb|data|measurements?|formal|internal|associated|corresponding|converted"
    r"|now|everything|projected|angular|(1|one)[- ]?sigma(?= \w)|\d+)\b|\bto\W*$"
)
_QUALIFIER = re.compile(r"\b(of|from|for|with|by|on|at|obtained|taken|derived|east)\b.*")
_OFFSET = (
    rf"(?P<system>\b[a-z]{{0,2}}jd|julian da(?:te|y)s?|\btimes?|\bdates?)[\w ]{{0,5}}?(?:\(\w+\))?"
    rf"[ (\[$]*(?:--?|minus)[ $]*(?P<a>{NUMBER})"
    rf"|(?:offset|origin|zero[ -]?point)(?: of| by| is|:| ?=)? *(?:[bh]?jd)? *[-+]?(?P<b>{NUMBER})"
    rf"|\b(?:add(?:ing)?|subtract\w*|minus) +(?P<c>{NUMBER})"
    rf"|\b(?:days? (?:since|after|from)|relative to) +(?P<d_system>[bhm]?jd)?\w* ?=? *"
    rf"(?P<d>{NUMBER})"
    rf"|(?P<e>{NUMBER})(?: *\+ *(?:[)\]]|$)|(?: days?)? (?:(?:has|have|was|been|is) )*subtracted)"
    rf"|[(\[][-+] ?(?P<f>{NUMBER})[)\]]"
)
_OTHER_TIMES = re.compile(
    r"\b(t_?(0|c|p|peri|ref|conj)|transits?|periastron|ephemeris|conjunction|eclipse|reference ep)"
)
_NAMED = re.compile(r"\b(btjd|tbjd|bkjd|rjd|b?mjd|[bh]?jd|(modified|reduced) julian da(te|y))")


class Mention(NamedTuple):
    """A unit or an origin in a comment. ``about`` is "column", "all" or "perhaps"."""

    value: str
    about: str
    comment: str


def unit_mentions(
    comments: Iterable[str], unit: str, own: Collection[str], others: Collection[str], error: bool
) -> Iterator[Mention]:
    """The units, of the dimension of ``unit``, that comments give to a column.

    ``own`` are the keys of its names, and ``others`` those of the table's other columns.
    If it is an ``error``, it is also meant by "errors".
    """
    pattern = IN_PROSE.get(dimension(unit))
    for comment in comments if pattern else ():
        for clause in re.split(r";|\. ", _lowered(comment)):
            start = 0
            for found in re.finditer(rf"(?<![a-z/])(?:{pattern})(?![a-z/]| ?(yr|per))", clause):
                subject, stated = clause[start : found.start()], known_unit(found[0])
                if re.search(r"\b(from|not|than|originally( in)?)\s*$", subject):
                    continue
                start = found.end()
                after = re.match(r"[)\]]?\s*(for\b[^,]*|[=:]\s*[-+]?\d)?", clause[start:])
                is_amount = re.search(
                    r"(?<![\w.])[\d.]+[\s$~\\,]*$|[=:~][-+\d.\s±/]*\d\W*$", subject
                )
                if is_amount or not stated or (after and after[1] and after[1][0] != "f"):
                    continue
                if after and after[1]:  # km/s for the velocities
                    subject, start = f"{after[1][3:]} in ", start + after.end()
                about = _about(subject, own, others, error)
                # Separations and position angles are both angles, but never share a unit.
                alike = (stated in ("deg", "rad")) == (unit in ("deg", "rad"))
                if about == "column" or (about and alike):
                    yield Mention(stated, about, comment)


def _lowered(comment: str) -> str:
    return re.sub(r"(?<=\w)_(?=units?\b)", " ", " ".join(plain(comment).lower().split()))


def _about(subject: str, own: Collection[str], others: Collection[str], error: bool) -> str:
    """What the words before a unit are about."""
    label = key(re.split(r"[:=]| - ", subject)[0])
    if label in own or label in others:
        return "column" if label in own else ""
    items = re.split(r"[,:=]|\band\b|&| - ", subject)
    if re.search(r"[(\[]\s*$", subject):  # in a list of columns, brackets are for the last alone
        items = re.split(r"[:=]|\band\b|&| - ", subject.rpartition(",")[2])
    heads = [_heads(item) for item in items]
    if any(head in own or (error and _is_error(head)) for each in heads for head in each):
        return "column"
    if not any(each[0] for each in heads):
        return "all"
    words = {_singular(key(word)) for word in re.findall(r"\w+", subject)}
    return "perhaps" if words & set(own) and not words & set(others) else ""


def _heads(item: str) -> list[str]:
    """The keys that a phrase may stand for: "the errors of the RVs" has errors and error."""
    whole = re.sub(r"\bcol(?:umn)? ?(\d+)", r"col\1", re.sub(r"^\W*units? (of|for)\b", "", item))
    head = key(_FILLERS.sub(" ", _QUALIFIER.sub("", whole)))
    return [head, _singular(head), key(item)]


def _singular(word: str) -> str:
    return re.sub("ies$", "y", word) if word.endswith("ies") else word.removesuffix("s")


def _is_error(head: str) -> bool:
    return is_bare_error(head.removesuffix("bar"))


def origin_mentions(
    comments: Iterable[str], name: str, others: Collection[str]
) -> Iterator[Mention]:
    """The origins that comments give to a column of times: JDs as text, or names such as btjd."""
    comments = list(comments)
    yield from _keywords(comments)
    for comment in comments:
        for clause in re.split(r";|\. (?=[a-z])", _lowered(comment).replace("_offset", " offset")):
            label = key(re.split(r"[:=]| is | are ", clause)[0])
            if _OTHER_TIMES.search(clause) or (label in others and label != key(name)):
                continue
            about = "column" if label == key(name) else "all"
            if offsets := list(_offsets(clause, name, others)):
                yield from (Mention(repr(each), about, comment) for each in offsets)
            elif (named := _NAMED.search(clause)) and not re.search(
                r"\d{4}", clause[named.end() :]
            ):
                words = re.findall(r"[a-z]+", clause[: named.start()])
                if about == "column" or any(is_time(_singular(word)) for word in words):
                    yield Mention(SYSTEM_OF.get(key(named[0]), "rjd"), about, comment)


def _offsets(clause: str, name: str, others: Collection[str]) -> Iterator[float]:
    for found in re.finditer(_OFFSET, clause):
        value = as_number(next(found[each] for each in "abcdef" if found[each]))
        system = found["system"] or found["d_system"] or ""
        # "Epoch (BJD - 2450000) = 8000.1" is one time, and not those of the column.
        is_amount = re.match(r"[)\]]?\s*[=:]\s*\d", clause[found.end() :])
        if is_amount or (system in others and system != key(name) and system.endswith("jd")):
            continue
        if 2.3e6 < value < 2.6e6:
            yield value
        elif system.endswith("mjd") and value < 1e5 and not value % 100:
            yield value + 2_400_000.5


def _keywords(comments: list[str]) -> Iterator[Mention]:
    """FITS's reference time, which may come in a whole and a fractional part."""
    parts: dict[str, dict[str, float]] = {}
    for comment in comments:
        if found := re.fullmatch(r"([BM]?JD)REF([IF]?) ?[=:] ?([\d.]+)", comment.upper()):
            parts.setdefault(found[1], {})[found[2]] = float(found[3])
    for system, given in parts.items():
        value = given["I"] + given.get("F", 0) if "I" in given else given.get("", 0)
        if value:
            origin = value + 2_400_000.5 * (system == "MJD")
            yield Mention(repr(origin), "all", f"{system}REF = {value:.12g}")
