import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from ridgecast.models.training.document_file import read_document, write_document
from ridgecast.models.training.packing import decoded_factors, encoded_factors, rounded

KINDS = st.sampled_from(["f8", "f4", "i8", "i1", "?", "U3"])


@given(arrays(KINDS, array_shapes(min_side=0, max_side=7)), st.booleans())
def test_any_array_comes_back_exactly(tmp_path_factory, array, is_transposed):
    path, array = tmp_path_factory.mktemp("packed") / "file", array.T if is_transposed else array
    write_document(path, {"nested": [{"values": array}]})
    np.testing.assert_array_equal(read_document(path)["nested"][0]["values"], array, strict=True)


def test_rounding_stays_within_its_precision_and_is_done_once():
    values = np.random.default_rng(0).normal(size=1000) * np.logspace(-12, 12, 1000)
    precision = 1e-7 * np.abs(values)
    once = rounded(values, precision)
    assert 0.4 < (np.abs(once - values) / precision).max() <= 1
    np.testing.assert_array_equal(rounded(once, precision), once)


def test_a_value_without_a_precision_is_not_rounded():
    values = np.array([0.1, 0.2, 0.3, np.nan, np.inf])
    np.testing.assert_array_equal(rounded(values, np.array([0, np.nan, np.inf, 1, 1])), values)


@pytest.mark.parametrize(("terms", "size"), [(0, 1), (1, 1), (9, 1), (9, 1e7)])
def test_factors_come_back_within_half_a_step(terms, size):
    factors = np.triu(np.random.default_rng(0).normal(0, size, (5, terms, terms)), 1)
    diagonal = np.logspace(-2, 3, terms)
    factors = (factors + np.eye(terms)) * diagonal
    restored = decoded_factors(**encoded_factors(factors, 1e-6))
    assert restored.shape == factors.shape
    assert (np.abs(restored - factors) <= 0.51e-6 * diagonal).all()
    assert not np.tril(restored, -1).any()
