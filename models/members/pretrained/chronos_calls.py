"""Running a checkpoint through the package `chronos-forecasting`, which is imported only here."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import ndtri

from ridgecast.arrays import Floats
from ridgecast.errors import RidgecastError
from ridgecast.models.members.pretrained.checkpoint import (
    WEIGHTS,
    Checkpoint,
    damaged,
    first_line,
    without_extra,
)
from ridgecast.models.members.pretrained.question import Question

# The levels of the quantiles in an answer. Users keep answers, so other levels need other keys.
LEVELS = np.arange(1, 20) / 20
# The questions in a batch. More would save no time on a CPU, and need more memory.
_BATCH = 8


def call(checkpoint: Checkpoint, questions: Mapping[str, Question]) -> Iterator[tuple[str, Floats]]:
    """Each question's key with its quantiles (horizon, levels), as soon as its batch is done."""
    pipeline = _load(checkpoint)
    # The model fills in the whole horizon at once, so an answer depends on how long that is.
    alike = defaultdict(list)
    for key, question in sorted(questions.items(), key=lambda item: len(item[1].load)):
        alike[question.horizon, len(question.covariates)].append(key)
    for keys in alike.values():
        for start in range(0, len(keys), _BATCH):
            batch = keys[start : start + _BATCH]
            try:
                with _quiet():
                    quantiles = _quantiles(checkpoint, pipeline, [questions[key] for key in batch])
            except (RuntimeError, ValueError) as error:
                raise RidgecastError(
                    f"model.pretrained: {checkpoint.folder} failed to forecast: "
                    f"{first_line(error)}. If memory ran out, lower compute.workers. Otherwise "
                    "name another checkpoint."
                ) from error
            if not np.isfinite(quantiles).all():
                raise damaged(checkpoint.folder, "its forecasts are not numbers")
            yield from zip(batch, quantiles, strict=True)


def _quantiles(checkpoint: Checkpoint, pipeline: Any, batch: list[Question]) -> Floats:
    """The answers (questions, horizon, levels) to questions of one shape."""
    import torch
    from scipy.interpolate import make_interp_spline

    horizon, loads = batch[0].horizon, [torch.tensor(each.load) for each in batch]
    if pipeline.forecast_type.value == "samples":
        paths = []
        for load in loads:  # Each draws alone from one seed, so that its answer can be repeated.
            with torch.random.fork_rng(devices=[]):
                torch.manual_seed(0)
                paths.append(pipeline.predict([load], prediction_length=horizon)[0].numpy())
        return np.moveaxis(np.quantile(paths, LEVELS, axis=1), 0, -1)

    inputs = list(map(_with_covariates, batch)) if checkpoint.takes_covariates else loads
    answers = np.array([each.numpy() for each in pipeline.predict(inputs, horizon)])
    # Checkpoints have levels of their own, and their quantiles may cross.
    own = np.sort(answers.reshape(len(batch), -1, horizon).swapaxes(1, 2))
    line = make_interp_spline(ndtri(pipeline.quantiles), own, k=1, axis=-1, check_finite=False)
    return line(ndtri(LEVELS))


def _with_covariates(question: Question) -> dict[str, Any]:
    past, future = np.split(question.covariates, [len(question.load)], axis=1)
    return {
        "target": question.load,
        "past_covariates": {str(number): values for number, values in enumerate(past)},
        "future_covariates": {str(number): values for number, values in enumerate(future)},
    }


@lru_cache(maxsize=1)
def _load(checkpoint: Checkpoint) -> Any:
    try:
        import torch
        from chronos import BaseChronosPipeline
        from safetensors import safe_open
    except Exception as error:  # A PyTorch that does not fit the machine fails in many ways.
        raise without_extra(f"cannot be imported ({first_line(error)})") from None
    try:
        with _quiet():
            pipeline = BaseChronosPipeline.from_pretrained(
                str(checkpoint.folder),
                dtype=torch.float32,
                use_safetensors=True,
                trust_remote_code=False,
                local_files_only=True,
            )
        with safe_open(checkpoint.folder / WEIGHTS, "pt") as file:
            stored = set(file.keys())
    except Exception as error:  # So does a damaged file.
        raise damaged(checkpoint.folder, error) from None
    # `transformers` fills in missing weights at random. Tied ones are stored under one name only.
    parameters = dict(pipeline.inner_model.named_parameters(remove_duplicate=False))
    loaded = {id(values) for name, values in parameters.items() if name in stored}
    if missing := [name for name, values in parameters.items() if id(values) not in loaded]:
        raise damaged(checkpoint.folder, f"{WEIGHTS} lacks {missing[0]}")
    return pipeline


@contextmanager
def _quiet() -> Iterator[None]:
    """Hold back progress bars and advice, such as that on long horizons, which no user can take."""
    from transformers.utils import logging

    verbosity, has_bars = logging.get_verbosity(), logging.is_progress_bar_enabled()
    logging.set_verbosity_error()
    try:
        with warnings.catch_warnings(action="ignore"):
            logging.disable_progress_bar()
            try:
                yield
            finally:
                if has_bars:
                    logging.enable_progress_bar()
    finally:
        logging.set_verbosity(verbosity)
