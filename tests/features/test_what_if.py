"""Reading the changes of a what-if."""

import pytest

from ridgecast import InputError
from ridgecast.features.what_if import WhatIf


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("temperature=+3", "the temperature is 3 °C higher"),
        (" dew_point = - 2.5 ", "the dew point is 2.5 °C lower"),
        ("irradiance=x.5", "the irradiance is 0.5 times as high"),
        ("wind_speed=*1.2", "the wind speed is 1.2 times as high"),
        ("humidity=+20", "the humidity is 20 percentage points higher"),
        ("humidity=+20%", "the humidity is 1.2 times as high"),
        ("spot price=-100%", "the input 'spot price' is 0 times as high"),
        ("inputs.temperature=x2", "the input 'temperature' is 2 times as high"),
    ],
)
def test_a_change_is_read_as_meant(text, meaning):
    assert [change.describe() for change in WhatIf.of(text).changes] == [meaning]


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        *((f"temperature={bad}", "with its sign") for bad in ("3", "", "+nan", "+inf", "+3F")),
        *((bad, "with its sign") for bad in ("=+3", "temperature", "price=x-1", "price=x20%")),
        ("temperature=x1.2", "no true zero"),
        ("dew_point=+10%", "no true zero"),
        ("temperature=+300", "at most 20 °C"),
        ("irradiance=x120", "at most 10"),
        ("price=-120%", "more than 100%"),
        ("price=+" + "9" * 400, "too large"),
        (["price=+1", "inputs.price=x2"], "changed twice"),
        *((bad, "is text such as") for bad in ([], {"temperature": 3}, 3)),
    ],
)
def test_a_senseless_change_is_refused(asked, cause):
    with pytest.raises(InputError, match=cause):
        WhatIf.of(asked)
