"""Tables in memory: pandas, astropy, Arrow, and mappings of columns."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

import pandas as pd

from armillary import DataError

from .._limits import check_size
from .._sheet import Field, Sheet
from .yaml_header import described, keywords


def from_memory(table: Any) -> Sheet:
    if isinstance(table, pd.DataFrame):
        named_index = any(name and name not in table for name in table.index.names)
        timed = isinstance(table.index, pd.DatetimeIndex) and not any(table.index.names)
        frame = table.reset_index() if named_index else table
        fields = [Field(str(label), column) for label, column in frame.items()]
        if timed and "timestamp" not in frame:
            fields.append(Field("timestamp", table.index))
        if isinstance(units := table.attrs.get("units"), Mapping):
            for field in fields:
                field.unit = str(units.get(field.label) or "")
        return Sheet(fields, _comments(table.attrs))
    if isinstance(table, Mapping):
        return Sheet([Field(str(label), column) for label, column in table.items()])
    if hasattr(table, "colnames"):  # astropy
        fields = [Field(k, table[k], "", _description(table[k])) for k in table.colnames]
        return Sheet(fields, _comments(table.meta))
    if not hasattr(table, "column_names"):  # Arrow
        raise DataError(
            "give a path, a DataFrame, a mapping of columns, or an astropy or Arrow table."
        )
    check_size(table.num_rows, table.num_rows * table.num_columns)
    header = (table.schema.metadata or {}).get(b"table_meta_yaml", b"").decode()
    said, fields = described(header), []
    for field, column in zip(table.schema, table.columns, strict=True):
        own = {k.decode(): x.decode(errors="replace") for k, x in (field.metadata or {}).items()}
        own |= said.get(field.name, {})
        values = _from_arrow(column)
        fields.append(Field(field.name, values, own.get("unit", ""), own.get("description", "")))
    return Sheet(fields, keywords(header))


def _description(column: Any) -> str:
    return str(getattr(getattr(column, "info", None), "description", None) or "")


def _comments(meta: Mapping) -> list[str]:
    return list(islice(_entries("", meta, 4), 1000))


def _entries(name: str, value: Any, depth: int) -> Iterator[str]:
    if isinstance(value, Mapping) and depth:
        for key, each in value.items():
            if not str(key).startswith("__"):
                yield from _entries(name if key == "value" else str(key), each, depth - 1)
    elif isinstance(value, list | tuple) and depth:
        for each in value:
            yield from _entries(name, each, depth - 1)
    elif isinstance(value, str | int | float):
        is_prose = name.lower() in ("comment", "comments", "history", "description", "notes")
        yield str(value) if is_prose else f"{name} = {value}"


def _from_arrow(column: Any) -> Any:
    """Arrow's own conversion would round large integers in a column with gaps."""
    plain = str(column.type).startswith(("double", "float", "int")) and not column.null_count
    return column.to_numpy() if plain else column.to_pylist()
