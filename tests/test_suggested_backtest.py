from ridgecast import Settings, backtest
from ridgecast.ingest.synthetic import generate
from ridgecast.survey.findings import survey
from ridgecast.survey.sections import Hints
from tests.support.source_files import write_csv


def test_the_backtest_that_init_suggests_fits_a_short_history(tmp_path):
    load = generate("2024-05-01", "2024-05-10")["load"].iloc[20:]
    zone = str(load.index.tz)

    def suggested(part):
        write_csv(tmp_path / "load.csv", part)
        return survey([tmp_path / "load.csv"], Hints(timezone=zone)).backtest_days()

    settings = Settings(timezone=zone, model={"name": "naive"})
    assert backtest(load, settings, *suggested(load)).table["time"].iloc[0].day == 4
    assert suggested(load.iloc[:48]) is None
