"""Training one series: fit a model, judge it and save it."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa
from pyarrow import feather

from ridgecast.config import Config
from ridgecast.config.settings import NO_PEAKS
from ridgecast.errors import ModelFileError
from ridgecast.evaluation.scores import score
from ridgecast.features.history import History
from ridgecast.models.forecaster import Forecaster
from ridgecast.operations.evidence import representative_validation
from ridgecast.operations.files.model_input import input_columns
from ridgecast.operations.promotion import Contest, Ruling, judge
from ridgecast.operations.standby import MODEL_FILE, put_in_service


@dataclass(frozen=True)
class Trained:
    """A saved model that is not registered yet. `scores` are those of its validation, in MW.

    Its coefficients are thousands of rows, so they wait in a file rather than in memory.
    """

    path: Path
    coefficients_path: Path
    trained_until: pd.Timestamp
    input_columns: list[str]
    scores: dict[str, float]
    ruling: Ruling

    def coefficients(self) -> pa.Table:
        return feather.read_table(self.coefficients_path, use_threads=False, memory_map=False)


def train_series(
    history: History, *, config: Config, origin: pd.Timestamp, contest: Contest, folder: Path
) -> Trained:
    """Train and judge a new model, and write its files into `folder`."""
    # A registered model holds no rules for peak days, as each forecast takes the config's.
    champion, settings = None, config.for_series(history.name).model_copy(update=NO_PEAKS)
    if contest.rival:
        with suppress(ModelFileError):  # the ruling reports it
            champion = Forecaster.load(contest.rival.path)
            if not contest.new_settings:
                put_in_service(champion, settings)
    model = Forecaster(settings).fit(history, origin, reuse=champion)
    ruling = judge(model, history, config.promotion, contest, champion)

    # The model is saved after the judging, which works out its validation. The forecasts and the
    # next training need that too. It goes where MLflow expects it within a model's folder.
    path, coefficients_path = folder / "model" / "data" / MODEL_FILE, folder / "coefficients.arrow"
    model.save(path)
    coefficients = model.coefficients().assign(series=history.name)
    table = pa.Table.from_pandas(coefficients, preserve_index=False, nthreads=1)
    feather.write_feather(table, coefficients_path)

    validation = representative_validation(model)
    scores = score(validation) if len(validation) else {}
    columns = input_columns(history)
    return Trained(path, coefficients_path, model.trained_until, columns, scores, ruling)
