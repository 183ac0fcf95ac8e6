"""The sizes past which a table is refused."""

from armillary import DataError

MAX_BYTES = 256 * 2**20
MAX_ROWS = 2_000_000
MAX_CELLS = 20_000_000
MAX_LINE = 100_000
CURE = "Keep only the rows and columns that you need."


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        limit = f"{MAX_BYTES // 2**20} MiB"
        raise DataError(f"the file holds more than the limit of {limit} for a table. {CURE}")


def check_size(rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        limit = f"{MAX_ROWS:,} rows or {MAX_CELLS:,} cells"
        raise DataError(f"the table is over the limit of {limit}. {CURE}")


def check_line(length: int) -> None:
    if length > MAX_LINE:
        raise DataError(f"a line is over the limit of {MAX_LINE:,} characters. Is this a table?")


def check_xml(content: bytes) -> None:
    """An entity can expand without bound, or fetch another file."""
    if b"<!ENTITY" in content:
        raise DataError("the XML declares entities, which are not read. Save the table as CSV.")
