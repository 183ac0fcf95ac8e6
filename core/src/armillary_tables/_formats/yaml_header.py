"""The header that astropy writes in ECSV and Parquet, read without a parser of YAML."""

import re

_ENTRY = re.compile(
    r"""(?:^|[{,])\s*(name|unit|description|datatype):\s*('(?:[^']|'')*'|"[^"]*"|[^\n]*)""", re.M
)
_LIST = re.compile(r"(?ms)comments?: \[(.{0,20000}?)\]\}?$")
_ITEM = re.compile(r"""'(?:[^']|'')*'|"[^"]*"|[^,\s][^,]*""")


def described(header: str) -> dict[str, dict[str, str]]:
    """The unit, description and type of each column, in any order of the keys."""
    found = re.search(r"(?ms)^datatype:(.*?)(?=^\w+:|\Z)", header)
    listing = found[1] if found else ""
    indent = re.search(r"(?m)^ *(?=-)", listing)
    columns = {}
    for item in re.split(rf"(?m)^{indent[0]}-", listing) if indent else ():
        entries = _entries(item.strip())
        if "name" in entries:
            columns[entries["name"]] = entries
    return columns


def _entries(item: str) -> dict[str, str]:
    in_braces, entries, place = item.startswith("{"), dict[str, str](), 0
    item = " ".join(item.split()) if in_braces else re.sub(r"\n {4,}", " ", item)
    while found := _ENTRY.search(item, place):
        value, place = found[2], found.end()
        if value[:1] in ("'", '"'):
            value = value[1:-1].replace("''", "'")
        elif in_braces:
            value = re.split("[,}]", value)[0]
            place = found.start(2) + len(value)
        entries.setdefault(found[1], value.strip())
    return entries


def keywords(header: str) -> list[str]:
    """The lines of the table's own metadata. How astropy stores its classes is no part of them."""
    found = re.search(r"(?ms)^meta:(.*?)(?=^\w+:|\Z)", header)
    own = re.sub(r"(?m)^(-? *)__\w+__:.*(\n\1? {2,}.*)*", "", found[1] if found else "")
    # A list in brackets may wrap over lines, and has a comment between each pair of commas.
    own = _LIST.sub(lambda found: "\n".join(_ITEM.findall(" ".join(found[1].split()))), own)
    parts = re.split(r"\n|, (?=\w+: )", own.replace("!!omap", ""))
    return [re.sub(r"^comments?: ", "", re.sub(r"['{}]", "", x).strip(" -")) for x in parts]
