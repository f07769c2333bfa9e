"""How large a compressed file is at least, told without unpacking it."""

from collections.abc import Iterator

BZ2_BLOCK_MARK = 0x314159265359
XZ_FRAME = 12  # bytes in a stream's header, and in its footer


def gzip_size(content: bytes) -> int:
    """What the last member declares. A size beyond the reach of deflate marks a cut-off file instead."""
    declared = int.from_bytes(content[-4:], "little")
    return declared if declared < 1032 * len(content) else 0


def bz2_size(content: bytes) -> int:
    """Every block but a stream's last is full, and gives back at least four fifths of its capacity."""
    # A block may start at any bit, which leaves five whole bytes of its mark.
    blocks = sum(content.count((BZ2_BLOCK_MARK << shift).to_bytes(7)[1:6]) for shift in range(1, 9))
    streams = {level: content.count(b"BZh%d1AY&SY" % level) for level in range(1, 10)}
    return (blocks - sum(streams.values())) * 80_000 * min(level for level in streams if streams[level])


def xz_size(content: bytes) -> int:
    """Each stream ends with an index of its blocks' sizes."""
    size, end = 0, len(content)
    while end > 2 * XZ_FRAME and content[end - 2 : end] == b"YZ":
        footer = end - XZ_FRAME
        index = footer - 4 * (int.from_bytes(content[footer + 4 : footer + 8], "little") + 1)
        if index < XZ_FRAME or content[index]:
            break
        records = list(_varying_integers(content[index + 1 : footer - 4]))[1:]
        size += sum(records[1::2])
        end = index - sum(packed + -packed % 4 for packed in records[::2]) - XZ_FRAME
    return size


def _varying_integers(data: bytes) -> Iterator[int]:
    """Seven bits a byte, lowest first; the top bit says that more follow."""
    value = shift = 0
    for byte in data:
        value |= (byte & 0x7F) << shift
        shift += 7
        if byte < 0x80 or shift > 63:
            yield value
            value = shift = 0
