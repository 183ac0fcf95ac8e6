"""What the name of a column says: whether it is a time, an error, or a column's name at all."""

import functools
import re
from typing import NamedTuple

from ._units import known_unit, plain, split_unit

_ERROR = "errors?|errs?|sigma|sig|uncertainty|uncertainties|uncert|unc|stddev|std|sd|e"
_BARE_ERROR = re.compile(rf"(1?({_ERROR})|pm|)\d?")
_SIDE = r"up(per)?|hi(gh)?|plus|pos|max|low?(er)?|down|minus|neg|min|[pmul12]"
SYSTEMS = {
    "bjd": "bjd jdb barycentricjuliandate barycentricjulianday barycentricjd baryjd",
    "hjd": "hjd jdh jdhel heliocentricjuliandate heliocentricjulianday heliocentricjd",
    "jd": "jd juliandate julianday juldate jdate",
    "mjd": "mjd modifiedjuliandate modifiedjulianday",
    "bmjd": "bmjd mbjd",
    "hmjd": "hmjd mhjd",
    "rjd": "rjd rbjd reducedjuliandate reducedjd",
    "btjd": "btjd tbjd tjdb",
    "bkjd": "bkjd kbjd",
    "year": "year yr years jyear decimalyear decyear julianyear",
    "byear": "byear byr besselianyear besselianyears besselian besselianepoch besseliandate",
}
SYSTEM_OF = {word: system for system, words in SYSTEMS.items() for word in words.split()}
_SCALE = "tdb|utc|ut1?|tt|tai|tcb|mid(?:point)?|obs(?:erv(?:ation|ing))?|of|in|days?|d|minus|plus"
_TIME = re.compile(
    rf"(?:obs(?:erv(?:ation|ing))?|mid|utc?)?(datetime|timestamp|time|epoch|date|t)??(?:obs|in)?"
    rf"({'|'.join(sorted(SYSTEM_OF, key=len, reverse=True))})?(?:{_SCALE}){{0,4}}"
)
# A number that is taken from a time, with any separators of thousands.
NUMBER = r"2\.\d+ ?(?:e\+?0?6|[x×*] ?10\^?6)|\d{1,2}(?:[, ']\d{3})+(?:\.\d*)?|\d{4,}(?:\.\d*)?"
_QUANTITIES = re.compile(
    r"[a-z]|(d|delta|log|ln|mn|rad|s)?(rv|vel|velocity|vrad|ra|dec?|sep|separation|pa|rho|theta"
    r"|flux|mag|mass|radius|freq|frequency|wave|wavelength|lambda|energy|counts?|rate|phase|amp"
    r"|amplitude|period|temp|teff|age|dist|distance|parallax|plx|redshift|value|index|id|name"
    r"|inst|instrument|tel|telescope|band|filter|flag|weight|snr|fwhm|bis|span|object|corr?|re|im"
    r"|real|imag|alpha|beta|gamma|mu|nu|phi|tau|day|hour|source|base|site|exposure|airmass)"
)


class TimeName(NamedTuple):
    """``Time (BJD - 2450000)`` has the word time, the system bjd, and a number."""

    word: str
    system: str
    number: float | None


@functools.lru_cache(maxsize=2**16)
def key(name: str) -> str:
    """A name without its case and punctuation."""
    folded = plain(name).casefold().replace("σ", "sigma").replace("∆", "δ")
    return re.sub(r"[\W_]", "", folded)


def as_number(text: str) -> float:
    return float(re.sub(r"[x×*]10\^?", "e", re.sub(r"[, ']", "", text)))


@functools.lru_cache(maxsize=2**16)
def time_name(label: str) -> TimeName | None:
    if len(text := plain(label).casefold()) > 100:
        return None
    number = re.search(NUMBER, text)
    found = _TIME.fullmatch(key(text.replace(number[0], "") if number else text))
    if not found:
        return None
    system = SYSTEM_OF.get(found[2], "")
    return TimeName(found[1] or "", system, as_number(number[0]) if number else None)


def is_time(label: str) -> bool:
    found = time_name(split_unit(label)[0])
    return bool(found and (found.word or found.system))


def is_bare_error(name: str) -> bool:
    """Whether a name, such as ``err``, does not say whose error it is."""
    if not key(name):
        return plain(name).strip() in ("±", "+-", "+/-")
    return bool(_BARE_ERROR.fullmatch(key(name))) and key(name).rstrip("0123456789") not in "e"


@functools.lru_cache(maxsize=256)
def error_pattern(names: tuple[str, ...]) -> re.Pattern[str]:
    """Fits the key of an error of any of these. Its group ``side`` marks an upper or lower one."""
    name = "|".join(re.escape(key(each)) for each in names)
    forms = rf"(?:{_ERROR})(?:of|on|in)?(?:{name})|(?:{name})(?:1?(?:{_ERROR}))"
    sided = rf"(?:{forms})(?:{_SIDE})|(?:{_SIDE})(?:{forms})"
    inside = rf"(?:{name})(?:{_SIDE})(?:{_ERROR})|(?:{_ERROR})(?:{_SIDE})(?:{name})"
    return re.compile(rf"{forms}|(?P<side>{sided}|{inside})")


@functools.lru_cache(maxsize=2**16)
def has_error_word(name: str) -> bool:
    """A quick test that every name of an error passes."""
    return bool(re.search(f"{_ERROR}|s|pm", key(name))) or not key(name)


def is_sided_error(name: str) -> bool:
    """Whether a name, such as ``err_up`` or ``-err``, is one side of an error of anything."""
    signed = len({plain(name)[:1], plain(name)[-1:]} & {"+", "-"}) == 1  # +/- is both sides
    sided = rf"({_ERROR})({_SIDE})|({_SIDE})({_ERROR})"
    return (signed and is_bare_error(name)) or (
        len(key(name)) > 3 and bool(re.fullmatch(sided, key(name)))
    )


def names_a_column(label: str) -> bool:
    """Whether a word is more like a column's name than like a word of a sentence."""
    name, unit = split_unit(re.sub(r" in (\S+)$", r" (\1)", label))
    if known_unit(unit) or is_time(name) or is_bare_error(name):
        return True
    stem = re.sub(rf"^({_ERROR})(?=..)|(?<=.)(errors?|err|sigma|unc|\d)$", "", key(name))
    coded = re.search(r"\w_\w|\w[(\[].*[)\]]", name) or not name.isascii()
    return bool(coded or _QUANTITIES.fullmatch(key(name)) or _QUANTITIES.fullmatch(stem))
