"""Programs written against a release keep working. The pinned list only ever gains lines."""

import pytest

from tests.support.surface import pinned, surface


@pytest.fixture(scope="module")
def present():
    return surface()


def test_nothing_released_is_gone_or_changed(present):
    assert sorted(pinned() - present) == []


def test_each_addition_is_pinned_on_purpose(present):
    assert sorted(present - pinned()) == [], "If they are meant: python -m tests.support.surface"
