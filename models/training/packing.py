"""Arrays as few bytes that are quick to read: exact compression, and rounding that helps it."""

from typing import Any

import numpy as np
import pyarrow as pa

from ridgecast.arrays import Floats

# The default level is a fast one. Most of a model is noise, which a higher level shrinks no more.
_CODEC = pa.Codec("zstd")
# Values count as few if a sample of this many has at most half as many different ones.
_SAMPLE = 2000


def packed(array: np.ndarray) -> tuple[dict[str, Any], list[bytes]]:
    """A description of an array, and the compressed chunks from which `unpacked` restores it.

    The first bytes of all values make one chunk, the second bytes the next, and so on, since the
    leading digits of similar numbers repeat. Where whole values repeat, they stay in one chunk.
    A chunk of nothing but zeros is empty.
    """
    if array.dtype.hasobject:
        raise TypeError("an array of objects cannot be saved")
    flat = np.ascontiguousarray(array).reshape(-1)
    sample = flat[:: len(flat) // _SAMPLE + 1]
    has_few_values = flat.dtype.kind == "U" or 2 * len(np.unique(sample)) <= len(sample)
    planes = flat.view(np.uint8).reshape(-1, 1 if has_few_values else flat.itemsize).T
    contents = (np.ascontiguousarray(plane) for plane in planes)
    chunks = [_CODEC.compress(each, asbytes=True) if each.any() else b"" for each in contents]
    return {"dtype": array.dtype.str, "shape": array.shape}, chunks


def unpacked(description: dict[str, Any], chunks: list[memoryview]) -> np.ndarray:
    array = np.zeros(description["shape"], description["dtype"])
    planes = array.reshape(-1).view(np.uint8).reshape(-1, len(chunks)).T
    for plane, chunk in zip(planes, chunks, strict=True):
        if chunk:
            plane[:] = np.frombuffer(_CODEC.decompress(chunk, len(plane)), np.uint8)
    return array


def rounded(values: Floats, precision: Floats) -> Floats:
    """Values rounded by less than `precision`, so that their last bits are zeros.

    Where the precision is not a positive and finite number, a value stays as it is.
    """
    is_rounded = np.isfinite(precision) & (precision > 0)
    _, exponents = np.frexp(np.where(is_rounded, precision, 1))
    return np.where(is_rounded, np.ldexp(np.rint(np.ldexp(values, -exponents)), exponents), values)


def encoded_factors(factors: np.ndarray, step: float) -> dict[str, Any]:
    """Upper triangular matrices (slots, terms, terms) as their diagonals and small whole numbers.

    Each entry is counted in steps, which are a share `step` of its column's diagonal entry.
    Neighbouring slots have similar factors, so a count is kept as its change from the slot before.
    The changes have the shape (entries, slots), and their sign is moved to the lowest bit.
    """
    diagonals = factors.diagonal(axis1=1, axis2=2).astype(float)
    rows, columns = np.triu_indices(factors.shape[1], 1)
    counts = np.rint(factors[:, rows, columns] / (step * diagonals)[:, columns]).astype(np.int64)
    changes = np.diff(counts, axis=0, prepend=0).T
    unsigned = (changes << 1) ^ (changes >> 63)
    fits_32_bits = max(unsigned.max(initial=0), np.abs(counts).max(initial=0)) < 2**31
    changes = unsigned.astype(np.int32 if fits_32_bits else np.int64)
    return {"diagonals": diagonals, "step": step, "changes": changes}


def decoded_factors(diagonals: Floats, step: float, changes: np.ndarray) -> Floats:
    slots, terms = diagonals.shape
    by_slot = np.ascontiguousarray(((changes >> 1) ^ -(changes & 1)).T)
    is_above = np.triu(np.ones((terms, terms), bool), 1)
    factors, counts = np.zeros((slots, terms, terms)), np.zeros_like(by_slot[0])
    for factor, diagonal, change in zip(factors, diagonals, by_slot, strict=True):
        counts += change
        factor[is_above] = counts
        factor *= step * diagonal
        np.fill_diagonal(factor, diagonal)
    return factors
