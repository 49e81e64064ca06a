"""Arrays as few bytes that are quick to read: exact compression, and rounding that helps it."""

from typing import Any

import numpy as np
import pyarrow as pa

from ridgecast.arrays import Floats

# Most of a model is noise, which a higher level takes far longer over and shrinks no more.
_CODEC = pa.Codec("zstd", compression_level=1)
# Values count as few if a sample of this many has at most half as many different ones.
_SAMPLE = 2000
# A Cholesky factor's entries are rounded to this share of their column's diagonal entry. That
# moves a forecast's mean and variance by about a millionth.
_FACTOR_STEP = 2.0**-18


def packed(array: np.ndarray) -> tuple[dict[str, Any], list[bytes]]:
    """A description of an array, and the compressed chunks from which `unpacked` restores it.

    The first bytes of all values make one chunk, the second bytes the next, and so on, since the
    leading digits of similar numbers repeat. Where whole values repeat, they stay in one chunk.
    """
    if array.dtype.hasobject:
        raise TypeError("an array of objects cannot be saved")
    flat = np.ascontiguousarray(array).reshape(-1)
    sample = flat[:: len(flat) // _SAMPLE + 1]
    has_few_values = flat.dtype.kind == "U" or 2 * len(np.unique(sample)) <= len(sample)
    planes = flat.view(np.uint8).reshape(-1, 1 if has_few_values else flat.itemsize).T
    chunks = [_CODEC.compress(plane.tobytes(), asbytes=True) for plane in planes]
    return {"dtype": array.dtype.str, "shape": array.shape}, chunks


def unpacked(description: dict[str, Any], chunks: list[memoryview]) -> np.ndarray:
    array = np.empty(description["shape"], description["dtype"])
    planes = array.reshape(-1).view(np.uint8).reshape(-1, len(chunks)).T
    for plane, chunk in zip(planes, chunks, strict=True):
        plane[:] = np.frombuffer(_CODEC.decompress(chunk, len(plane)), np.uint8)
    return array


def rounded(values: Floats, precision: Floats) -> Floats:
    """Values rounded by less than `precision`, so that their last bits are zeros.

    Where the precision is not a positive and finite number, a value stays as it is.
    """
    is_rounded = np.isfinite(precision) & (precision > 0)
    _, exponents = np.frexp(np.where(is_rounded, precision, 1))
    return np.where(is_rounded, np.ldexp(np.rint(np.ldexp(values, -exponents)), exponents), values)


def encoded_factors(factors: np.ndarray) -> dict[str, np.ndarray]:
    """Upper triangular matrices (slots, terms, terms) as their diagonals and small whole numbers.

    The entries above the diagonal are counted in steps. Neighbouring slots have similar factors,
    so each is kept as its difference from the slot before. The sign goes into the lowest bit.
    """
    diagonals = factors.diagonal(axis1=1, axis2=2)
    rows, columns = np.triu_indices(factors.shape[1], 1)
    steps = np.rint(
        factors[:, rows, columns] / (diagonals.astype(float) * _FACTOR_STEP)[:, columns]
    )
    changes = np.diff(steps.astype(np.int64), axis=0, prepend=0).T
    unsigned = (changes << 1) ^ (changes >> 63)
    narrowest = np.min_scalar_type(unsigned.max(initial=0))
    return {"diagonals": diagonals, "changes": unsigned.astype(narrowest)}


def decoded_factors(diagonals: np.ndarray, changes: np.ndarray) -> np.ndarray:
    slots, terms = diagonals.shape
    signed = (changes >> 1).astype(np.int64) ^ -(changes & 1).astype(np.int64)
    factors = np.zeros((slots, terms, terms))
    rows, columns = np.triu_indices(terms, 1)
    factors[:, rows, columns] = signed.cumsum(axis=1).T * _FACTOR_STEP
    factors[:, np.arange(terms), np.arange(terms)] = 1
    return factors * diagonals[:, None, :]
