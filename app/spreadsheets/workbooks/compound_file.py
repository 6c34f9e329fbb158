"""The container of XLS files: a small file system, whose files are chains of sectors."""

from collections.abc import Sequence
from struct import iter_unpack, unpack_from

_LAST_SECTOR = 0xFFFFFFFA
_SMALL_SECTOR = 64
_STREAM = 2
_ENTRY = "<64sHB49xII4x"


def read_streams(data: bytes) -> dict[str, bytes]:
    """Each stream by its name. A chain that loops or leaves the file is an error."""
    (size_exponent,) = unpack_from("<H", data, 30)
    size = {9: 512, 12: 4096}[size_exponent]
    directory, small_below, small_table, more_tables = unpack_from("<I4xII4xI", data, 48)
    sectors = _split(data, size)[1:]

    table_sectors = _numbers(data[76:512])
    for _ in sectors:
        if more_tables > _LAST_SECTOR:
            break
        *listed, more_tables = _numbers(sectors[more_tables])
        table_sectors += listed
    if more_tables <= _LAST_SECTOR:
        raise ValueError("The list of sector tables loops.")
    used = dict.fromkeys(number for number in table_sectors if number <= _LAST_SECTOR)
    following = _numbers(b"".join(sectors[number] for number in used))

    entries = list(iter_unpack(_ENTRY, _chain(directory, sectors, following)))
    # Short streams share the sectors of the root entry, cut smaller.
    small_sectors = _split(_chain(entries[0][3], sectors, following), _SMALL_SECTOR)
    small_following = _numbers(_chain(small_table, sectors, following))
    streams: dict[str, bytes] = {}
    for name, name_size, kind, first, length in entries:
        title = name[: name_size - 2].decode("utf-16-le", "replace")
        if kind == _STREAM and length and title not in streams:
            where = (
                (small_sectors, small_following) if length < small_below else (sectors, following)
            )
            streams[title] = _chain(first, *where)[:length]
    return streams


def _split(data: bytes, size: int) -> list[bytes]:
    return [data[start : start + size] for start in range(0, len(data), size)]


def _numbers(data: bytes) -> list[int]:
    return [number for (number,) in iter_unpack("<I", data)]


def _chain(number: int, sectors: Sequence[bytes], following: Sequence[int]) -> bytes:
    pieces: list[bytes] = []
    while number <= _LAST_SECTOR:
        if len(pieces) == len(sectors):
            raise ValueError("A chain of sectors loops.")
        pieces.append(sectors[number])
        number = following[number]
    return b"".join(pieces)
