"""The arrays of an HDF5 file, checked for the damage that the library does not survive.

h5py's low-level interface reads a small array in a third of the time that its Dataset takes.
"""

import mmap
import os
import re
import struct
from typing import BinaryIO

import numpy as np
from h5py import h5a, h5d, h5f, h5l, h5o, h5s

_HEAP = re.compile(b"GCOL\x01\0\0\0")
_ENTRY = struct.Struct("<H6xQ")  # an object's number and size; a heap's own header is as long
_TEXT = np.dtype([("length", "<u4"), ("place", "V12")])  # what an array holds for each text
_PART_BYTES = 1 << 23


def check_heaps(data: bytes | mmap.mmap) -> None:
    """Raise ValueError if a global heap, in which HDF5 keeps a file's names, cannot be walked.

    HDF5 loops for ever at an entry of zeros, as a broken download leaves them, and can do so after
    a size that overflows.
    """
    end = 0
    while heap := _HEAP.search(data, end):
        position = heap.start() + _ENTRY.size
        if position > len(data):
            return
        heap_size = _ENTRY.unpack_from(data, heap.start())[1]
        end = max(position, min(heap.start() + heap_size, len(data)))
        while position + _ENTRY.size <= end:
            number, size = _ENTRY.unpack_from(data, position)
            if not (number or size) or size >= 2**63:
                raise ValueError(f"its names are lost from byte {position:,} on")
            # Objects are padded to 8 bytes. Number 0 is free space, whose size includes its entry.
            position += _ENTRY.size + (size + 7) // 8 * 8 if number else size


def check_heaps_in_parts(file: BinaryIO) -> None:
    """Apply ``check_heaps`` to a file of any size, in parts that overlap by more than a heap."""
    for start in range(0, file.seek(0, os.SEEK_END), _PART_BYTES):
        file.seek(start)
        check_heaps(file.read(_PART_BYTES + _PART_BYTES // 8))


def own_array(file: h5f.FileID, name: str, data: mmap.mmap) -> h5d.DatasetID | None:
    """Return the array ``name``, or None if it is no array or is stored outside the file.

    ``data`` holds the file's bytes. Raises ValueError for a text that claims to be longer than the
    file, for which HDF5 would fill gigabytes.
    """
    if file.links.get_info(name.encode()).type != h5l.TYPE_HARD:
        return None
    array = h5o.open(file, name.encode())
    if not isinstance(array, h5d.DatasetID):
        return None
    storage = array.get_create_plist()
    if storage.get_layout() == h5d.VIRTUAL or storage.get_external_count():
        return None
    if array.dtype.kind == "O" and (start := array.get_offset()) is not None:
        texts = np.frombuffer(data[start : start + array.get_storage_size()], _TEXT)
        if (texts["length"] > len(data)).any():
            raise ValueError(f"the names in {name} are garbled")
    return array


def values_of(array: h5d.DatasetID) -> np.ndarray:
    values = np.zeros(array.shape, array.dtype)
    array.read(h5s.ALL, h5s.ALL, values)
    return values


def attribute_of(array: h5d.DatasetID, key: str) -> np.ndarray | None:
    """Return the attribute ``key`` of an array, or None if it is absent or empty."""
    if not h5a.exists(array, key.encode()):
        return None
    attribute = h5a.open(array, key.encode())
    if attribute.shape is None:  # it is empty
        return None
    values = np.zeros(attribute.shape, attribute.dtype)
    attribute.read(values)
    return values
