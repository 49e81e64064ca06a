import pandas as pd
import pytest

from ridgecast import InputError
from ridgecast.operations.archive import Archive
from ridgecast.operations.archive.journal import (
    Decided,
    noting_failure,
    record_decisions,
    record_outlook,
)
from ridgecast.operations.workspace import Workspace
from ridgecast.units import in_unit
from tests.support.archives import ODD, ORIGINS, issue, storing
from tests.support.source_files import write_config

ORIGIN = ORIGINS[0]


def outlook(config, means):
    keys = {"series": list(means), "origin": ORIGIN, "month": "2024-06", "quantity": "peak"}
    monthly = pd.DataFrame(keys | {"mean": list(means.values())})
    past = monthly[:1].drop(columns="origin").rename(columns={"mean": "actual"})
    notes = {name: [f"Of {name}."] for name in means}
    return record_outlook(config, ORIGIN, in_unit(monthly, "kW"), in_unit(past, "kW"), notes)


def test_decisions_and_outlooks_follow_a_rename_and_change_the_stamp(tmp_path):
    config = storing(tmp_path, ["old", "b"])
    archive = Archive(config)
    stamps = {archive.stamp()}
    for number, decision in enumerate(["promoted", "rejected"], 1):
        record_decisions(
            config, [Decided(name, ORIGIN, number, decision, "") for name in ("old", "b")]
        )
        assert len(archive.decisions()) == 2 * number
        stamps.add(archive.stamp())
    for means in ({"old": 1.0, ODD: 2.0}, {"b": 3.0, ODD: 4.0}):
        outlook(config, means)
        stamps.add(archive.stamp())
    archive = Archive(storing(tmp_path, ["new", "b"], series={"new": {"formerly": ["old"]}}))

    assert len(stamps) == 5
    assert archive.decisions("new")["decision"].tolist() == ["promoted", "rejected"]
    assert archive.decisions("new")["trained_until"].tolist() == [ORIGIN, ORIGIN]
    renamed, odd = archive.outlook("new"), archive.outlook(ODD)
    assert renamed.monthly.to_numpy().tolist() == [["new", ORIGIN, "2024-06", "peak", 1.0]]
    assert renamed.past_months.to_numpy().tolist() == [["new", "2024-06", "peak", 1.0]]
    assert (odd.monthly["mean"][0], len(odd.past_months), odd.notes) == (4, 0, [f"Of {ODD}."])


def fail(config, error, before=lambda: None):
    with pytest.raises(type(error)), noting_failure(config), noting_failure(config, ORIGIN):  # noqa: PT012
        before()
        raise error
    return Archive(config).failure()


def test_a_failure_is_kept_without_secrets_until_a_forecast_is_issued(tmp_path):
    config = write_config(tmp_path)
    failure = fail(config, InputError("https://me:hunter2@host/load?key=hunter2 is down."))
    assert (failure.origin, failure.message) == (ORIGIN, "https://host/load is down.")
    assert "hunter2" not in (message := fail(config, KeyError("hunter2")).message)
    assert "KeyError" in message
    for length in range(1975, 2000, 5):  # so that the message is cut within the address
        long = InputError("x" * length + " https://me:hunter2@host")
        assert "hunt" not in fail(config, long).message

    assert not fail(config, InputError("a late one"), lambda: issue(config, ORIGIN, {"a": 1}))
    assert fail(config, InputError("again")).message == "again"
    with noting_failure(config):
        pass  # as on a day that has no intervals to forecast
    assert Archive(config).failure() is None


def test_a_journal_that_cannot_be_written_stops_nothing(tmp_path):
    config = write_config(tmp_path)
    (Workspace(config).root / "journal").write_text("in the way")

    assert "not be kept" in record_decisions(config, [Decided("a", ORIGIN, 1, "promoted", "")])[0]
    assert "not be kept" in outlook(config, {"a": 1.0})[0]
    assert fail(config, InputError("the cause")) is None
    assert Archive(config).decisions().empty
