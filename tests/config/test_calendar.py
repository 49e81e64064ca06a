import pytest

from ridgecast import Settings
from ridgecast.errors import ConfigError

AUGUST = ["2025-08-04", "2025-08-24"]


@pytest.mark.parametrize(
    ("calendar", "message"),
    [
        ({"ignore": [AUGUST[::-1]]}, "calendar.ignore: .* ends before it begins"),
        ({"ignore": AUGUST}, "not a list of ranges"),
        ({"periods": {"term": [AUGUST[:1]]}}, "periods.term: this is not a list of ranges"),
        ({"periods": {"term": [["2025-08-04", "August"]]}}, "'August' is not a day"),
        ({"ignore": [["2025-08-04T06:00", "2025-08-05"]]}, "is not a day"),
        ({"periods": [AUGUST]}, "needs a name"),
        ({"periods": {" ": [AUGUST]}}, "needs a name"),
    ],
)
def test_bad_ranges_are_refused_with_their_key(calendar, message):
    with pytest.raises(ConfigError, match=message):
        Settings(timezone="UTC", calendar=calendar)


def test_any_name_survives_being_stored():
    settings = Settings(timezone="UTC", calendar={"periods": {"Eid (عيد), d'été": [AUGUST]}})
    assert {Settings.model_validate(settings.model_dump(mode="json"))} == {settings}
