"""What a file's comments say of a column's unit, and of the origin of its times.

A comment counts only if it is about that column: ``RV in km/s`` is, and ``vsini = 2.1 km/s`` and
``FWHM (km/s)`` are not.
"""

import re
from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from ._dates import MJD_ZERO
from ._names import NUMBER, SYSTEM_OF, as_number, is_bare_error, is_time, key
from ._units import IN_PROSE, dimension, known_unit, plain

_FILLERS = re.compile(
    r"\b(the|all|both|are|is|be|in|given|units?|columns?|cols?|values?|measured|expressed|listed"
    r"|reported|quoted|relative|absolute|differential|barycentric|heliocentric|stellar|their|its"
    r"|here|below|note|nb|data|measurements?|formal|internal|associated|corresponding|converted"
    r"|has|have|bunit|now|everything|quantities|numbers|projected|angular"
    r"|(1|one)[- ]?sigma(?= \w)|\d+)\b|\bto\W*$"
)
# Things other than a column of velocities or positions that come in the same units.
_OTHER_THINGS = re.compile(
    r"\b(v ?sin ?i|fwhm|bis\w*|berv|gamma|γ|systemic|rotation\w*|\w*turbulen\w*|v?m[ai]c|jitter|k"
    r"|\w*amplitude|ccf|corrections?|drifts?|dispersion|width|resolution|pixels?|scale|north|rms"
    r"|zero.?points?|precision|seeing|fov|parallax|mean|median|average|escape|earth|step|mask"
    r"|residuals?|model|scatter|rv offsets?|inclination|coordinates|j2000|wind|shift"
    r"|template|guess|expected|predicted)\b"
)
# These say how the velocities were made, and not that others are meant.
_MAKING = re.compile(
    r"\b\w+[- ](corrected|subtracted)\b|\b(ccf|mean|average|template)(?= (\S+ )?(rvs|velocities))"
)
# In "sep in ticks, PA in deg", what comes before the comma has a unit of its own.
_SETTLED = re.compile(r".*\bin [^\s,]+,(?=.*\w in\s*$)")
# Separations come in these too, which cannot be converted.
_FOREIGN = r"(?<=\bin )(?P<foreign>pix(?:el)?s?|px|au)"
_QUALIFIER = re.compile(r"\b(of|from|for|with|by|on|at|obtained|taken|derived|east)\b.*")
_OFFSET = (
    rf"(?P<system>\b[a-z]{{0,2}}jd|julian da(?:te|y)s?|\btimes?|\bdates?)[\w ]{{0,5}}?(?:\(\w+\))?"
    rf"[ (\[$]*(?:--?|minus)[ $]*(?P<a>{NUMBER})"
    rf"|(?:offset|origin|zero[ -]?point)(?: of| by| is|:| ?=)? *(?:[bh]?jd)? *[-+]?(?P<b>{NUMBER})"
    rf"|\b(?:add(?:ing)?|subtract\w*|minus) +(?P<c>{NUMBER})"
    rf"|\b(?:days? (?:since|after|from)|relative to) +(?P<d_system>[bhm]?jd)?[a-z_]* ?=? *"
    rf"(?P<d>{NUMBER})"
    rf"|(?P<e>{NUMBER})(?: *\+ *(?:[)\]]|$)|(?: days?)? (?:(?:has|have|was|been|is) )*subtracted)"
    rf"|[(\[][-+] ?(?P<f>{NUMBER})[)\]]"
)
# However it is put, a round JD in a remark on the times is their offset, unless it is a date.
_ROUND = re.compile(r"(?<![\d.])2[, ]?4(\d\d[, ]?000(\.[05]0*)?|54[, ]?833(\.0*)?)(?!\.?\d)")
_DATING = re.compile(r"\b(from|between|until|before|after|on|since|start\w*|end\w*|m(in|ax)\w*)\b")
_OTHER_TIMES = re.compile(
    r"\b(t_?(0|c|p|peri|ref|conj)|transits?|periastron|ephemeris|conjunction|eclipse|reference ep)"
)
_NAMED = re.compile(
    r"\b(btjd|tbjd|bkjd|rjd|b?mjd|[bh]?jd|(modified|reduced|tess|kepler)"
    r" (barycentric )?(julian da(te|y)|[bh]?jd))"
)
_BESSELIAN = re.compile(r"(?<!not )(?<!from )\bbessel(ian\b| (year|epoch|date))")
_PREFIXED = {"modified": "mjd", "reduced": "rjd", "tess": "btjd", "kepler": "bkjd"}


class Mention(NamedTuple):
    """A unit or an origin in a comment. ``about`` is "column", "all" or "perhaps"."""

    value: str
    about: str
    comment: str


def unit_mentions(
    comments: Iterable[str],
    unit: str,
    own: Collection[str],
    others: Collection[str],
    owner: Collection[str],
) -> Iterator[Mention]:
    """The units, of the dimension of ``unit``, that comments give to a column.

    ``own`` are the keys of its names, and ``others`` those of the table's other columns.
    If it is an error, ``owner`` are those of its value, and it is also meant by "errors".
    """
    pattern = IN_PROSE.get(dimension(unit))
    for comment in comments if pattern else ():
        for clause in re.split(r";|\. ", _lowered(comment)):
            start, after_amount = 0, False
            units = re.finditer(
                rf"(?<![a-z/])(?:{pattern}|{_FOREIGN})(?![a-z/]| ?(yr|per))", clause
            )
            for found in islice(units, 20):
                subject = _SETTLED.sub("", clause[start : found.start()][-300:])
                stated = known_unit(found[0]) or found["foreign"]
                if re.search(r"\b(from|not|than|originally( in)?)\s*$", subject):
                    continue
                start = found.end()
                after = re.match(r"[)\]]?\s*(for\b[^,]*|[=:]\s*[-+]?\d)?", clause[start:])
                is_amount = re.search(
                    r"(?<![\w.])[\d.]+(\(\d+\))?[\s$~\\,]*$|[=:~][-+\d.\s±/]*\d\W*$", subject
                )
                if is_amount or not stated or (after and after[1] and after[1][0] != "f"):
                    after_amount = True
                    continue
                if after and after[1]:  # km/s for the velocities
                    subject, start = f"{after[1][3:]} in ", start + after.end()
                about = _about(_MAKING.sub("", subject), own, others, owner)
                opens = not subject.strip() and re.match(r" (?!throughout)[a-z]", clause[start:])
                about = "perhaps" if about == "all" and (after_amount or opens) else about
                if found["foreign"] and about != "column":
                    continue
                # Separations and position angles are both angles, but never share a unit.
                alike = (stated in ("deg", "rad")) == (unit in ("deg", "rad"))
                if about == "column" or (about and alike):
                    yield Mention(stated, about.replace("errors", "column"), comment)


def _lowered(comment: str) -> str:
    return re.sub(r"(?<=\w)_(?=units?\b)", " ", " ".join(plain(comment).lower().split()))


def _about(
    subject: str, own: Collection[str], others: Collection[str], owner: Collection[str]
) -> str:
    """What the words before a unit are about."""
    label = key(re.split(r"[:=]| - ", subject)[0])
    if label in own or label in others:
        return "column" if label in own else ""
    items = re.split(r"[,:=]|\band\b|&| - ", subject)
    if re.search(r"[(\[]\s*$", subject):  # in a list of columns, brackets are for the last alone
        items = re.split(r"[:=]|\band\b|&| - ", subject.rpartition(",")[2])
    ours = [item for item in items if not _OTHER_THINGS.search(_QUALIFIER.sub("", item))]
    if len(ours) < len(items) and not any(_heads(item)[0] for item in ours):
        return ""
    heads = [_heads(item) for item in ours]
    if any(head in own and not _is_error(head) for each in heads for head in each):
        return "column"
    words = {_singular(key(word)) for word in re.findall(r"\w+", subject)}
    if owner and any(_is_error(each[-1]) for each in heads):
        named = [each for each in heads if each[0] and not _is_error(each[-1])]
        rivals = {word for word in words & set(others) if not _is_error(word)}
        owned = words & set(owner) or any(each[1] in owner for each in named)
        return "errors" if owned or not (named or rivals or len(ours) < len(items)) else ""
    if not any(each[0] for each in heads):
        return "all"
    return "" if owner or words & set(others) or _OTHER_THINGS.search(subject) else "perhaps"


def _heads(item: str) -> list[str]:
    """The keys that a phrase may stand for: "the errors of the RVs" has errors and error."""
    whole = re.sub(r"\bcol(?:umn)? ?(\d+)", r"col\1", re.sub(r"^\W*units? (of|for)\b", "", item))
    words = re.findall(r"\w+", _FILLERS.sub(" ", _QUALIFIER.sub("", whole)))
    # In "the HARPS radial velocities", it is the last words that say what they are.
    ends = [_singular(key("".join(words[-k:]))) for k in (len(words), 2, 1)]
    return [key("".join(words)), ends[0], key(item), *ends[1:]]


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
            if other := _OTHER_TIMES.search(clause):
                clause = clause[: other.start()].rpartition(", ")[0]
            if not clause or (label in others and label != key(name)):
                continue
            about = "column" if label == key(name) else "all"
            if _BESSELIAN.search(clause) and not re.search("equino|coordinate", clause):
                yield Mention("byear", about, comment)
            elif offsets := list(_offsets(clause, name, others)):
                yield from (Mention(repr(each), about, comment) for each in offsets)
            elif (named := _NAMED.search(clause)) and not re.search(r"\d{4}", clause):
                words = [_singular(x) for x in re.findall(r"[a-z]+", clause[: named.start()])]
                system = SYSTEM_OF.get(named[0]) or _PREFIXED[named[0].split()[0]]
                if about == "column" or not words or any(map(is_time, words)):
                    yield Mention(system, about, comment)


def _offsets(clause: str, name: str, others: Collection[str]) -> Iterator[float]:
    if not re.search(_OFFSET, clause) and re.search(r"jd|time|date|julian|\bt\b", clause):
        rounds = [as_number(each[0]) for each in _ROUND.finditer(clause)]
        if len(re.findall(NUMBER, clause)) == 1 and not _DATING.search(clause):
            yield from rounds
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
            yield value + MJD_ZERO


def _keywords(comments: list[str]) -> Iterator[Mention]:
    """FITS's reference time, which may come in a whole and a fractional part."""
    parts: dict[str, dict[str, float]] = {}
    for comment in comments:
        if found := re.fullmatch(r"([BM]?JD)REF([IF]?) ?[=:] ?([\d.]+)", comment.upper()):
            parts.setdefault(found[1], {})[found[2]] = float(found[3])
    for system, given in parts.items():
        value = given["I"] + given.get("F", 0) if "I" in given else given.get("", 0)
        if value:
            origin = value + MJD_ZERO * (system == "MJD")
            yield Mention(repr(origin), "all", f"{system}REF = {value:.12g}")
