"""Each fast path against a slow and obvious one."""

from datetime import date

import numpy as np

from ridgecast import AdaptiveRidge
from ridgecast.features.conditions import usual_conditions
from ridgecast.features.design import Design
from ridgecast.local_time import day_number
from ridgecast.models.members.catalogue import lay_out
from ridgecast.models.members.slot_ridge.daily_update import updates
from ridgecast.models.members.slot_ridge.fitting import SlotRidge
from ridgecast.models.members.slot_ridge.gram import weighted_gram
from ridgecast.models.members.slot_ridge.normal_equations import NormalEquations
from tests.support.histories import data, history, settings


def test_a_refit_on_reused_gram_matrices_equals_a_plain_one():
    frame, config = data(end="2023-08-31"), settings({"window_days": 70})
    frame.loc["2023-05-03":"2023-05-04 07:00", "load"] = np.nan
    first = day_number(date(2023, 3, 20))
    gridded = lay_out(history(frame), config, first + 150)
    design = Design(gridded, usual_conditions(gridded, 1, first), first - 80, first + 150)
    moving = SlotRidge()
    for day in range(first, first + 140, 20):
        reused, plain = (
            member.fit(design, day).predict(design, range(day, day + 10), design.weather)[
                "long_memory"
            ]
            for member in (moving, SlotRidge())
        )
        np.testing.assert_allclose(reused.mean, plain.mean, rtol=1e-7)
        np.testing.assert_allclose(reused.scale, plain.scale, rtol=1e-5)


def test_a_slots_steps_are_the_estimators():
    generator = np.random.default_rng(0)
    X = generator.normal(size=(200, 6))
    X -= X.mean(axis=0)
    y = X @ [2, -1, 0.5, 0, 0, 0] + generator.normal(size=200)
    y -= y.mean()
    columns = np.column_stack([np.ones(200), X]).T[None]
    equations = NormalEquations(
        *weighted_gram(columns, y[None], np.ones((1, 200))), np.array([0.0, *[1] * 6])
    )
    standard = equations.ridge(3.0)
    for _ in range(2):
        standard = equations.adaptive(np.abs(standard), 2.0)
    standard, _ = equations.adaptive_with_factors(np.abs(standard), 2.0)
    estimator = AdaptiveRidge(
        psi=3.0, lam=2.0, n_iter=3, variance_features=[], fit_intercept=False, standardize=False
    )
    np.testing.assert_allclose(standard[0], estimator.fit(X, y).coef_, atol=1e-8)


def test_daily_updates_equal_conditioning_day_by_day():
    generator = np.random.default_rng(0)
    root = generator.normal(size=(12, 4))
    covariance, noise = root @ root.T, generator.uniform(0.5, 2, 12)
    errors = generator.normal(size=12)
    errors[3] = np.nan
    correction, learnt = updates(errors[None], noise[None], covariance[None], wait=2)
    for day in range(12):
        known = [earlier for earlier in range(day - 1) if earlier != 3]
        total = covariance[np.ix_(known, known)] + np.diag(noise[known])
        gain = np.linalg.solve(total, covariance[known, day])
        np.testing.assert_allclose(correction[0, day], gain @ errors[known], atol=1e-10)
        np.testing.assert_allclose(learnt[0, day], gain @ covariance[known, day], atol=1e-10)
