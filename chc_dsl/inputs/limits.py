"""Limits on input, far above real use, so that a wrong file is refused before it fills memory."""

from chc_dsl.errors import InputError

MIB = 1024 * 1024

MAX_NODES = 5000
MAX_FILE_BYTES = 512 * MIB
# What the parts of an xlsx workbook, or the arrays of a NetCDF file, add up to once unpacked.
MAX_UNPACKED_BYTES = 512 * MIB
# A matrix of the most nodes, with room for labels and margins.
MAX_COLUMNS = MAX_NODES + 100
MAX_NODE_COLUMNS = 1000


def check_node_count(count: int, place: object) -> None:
    if count > MAX_NODES:
        raise InputError(f"{place}: there are more than {MAX_NODES:,} nodes, which is the limit.")
    if count < 1:
        raise InputError(f"{place}: there are no nodes.")


def check_size(size: int, limit: int, place: object, what: str = "the file") -> None:
    if size > limit:
        raise InputError(
            f"{place}: {what} holds {size / MIB:,.1f} MiB, and the limit is {limit / MIB:g} MiB."
        )
