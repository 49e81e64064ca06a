"""Each fast path against a slow and obvious one."""

from datetime import date

import numpy as np

from ridgecast import AdaptiveRidge
from ridgecast.features.conditions import usual_conditions
from ridgecast.features.design import Design
from ridgecast.local_time import day_number
from ridgecast.models.members.catalogue import lay_out
from ridgecast.models.members.slot_ridge.columns import WindowMatrix
from ridgecast.models.members.slot_ridge.daily_update import FAST, ErrorModel, condition_on_past
from ridgecast.models.members.slot_ridge.fitting import SlotRidge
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
    columns = WindowMatrix(np.column_stack([np.ones(200), X]).T[None])
    columns.move_to(slice(0, 200))
    sums = columns.sums(y[None], np.ones((1, 200)), np.arange(1, 7))
    equations = NormalEquations(sums, np.array([0.0, *[1] * 6]))
    standard = equations.ridge(3.0)
    for _ in range(2):
        standard = equations.adaptive(np.abs(standard), 2.0)
    standard, _ = equations.adaptive_with_factors(np.abs(standard), 2.0, unit=1.0)
    estimator = AdaptiveRidge(
        psi=3.0, lam=2.0, n_iter=3, variance_features=[], fit_intercept=False, standardize=False
    )
    np.testing.assert_allclose(standard[0], estimator.fit(X, y).coef_, atol=1e-8)


def test_sums_over_shared_and_rare_features_equal_plain_products():
    generator = np.random.default_rng(0)
    values = generator.normal(size=(3, 7, 200))
    values[:, 0] = 1
    values[:, 1] = np.arange(200) % 50 == 0  # rare
    values[:, 3] = values[0, 3]  # shared
    values[:, 4] = 0
    values[:, 6, :150] = values[0, 6, :150]  # shared only in the first window
    columns, chosen = WindowMatrix(values), np.array([1, 2, 3, 6])
    for rows in (slice(0, 120), slice(80, 200)):
        target, weights = generator.uniform(size=(2, 3, 120))
        coef, X = generator.normal(size=(3, 2, 7)), values[:, :, rows]
        gram = np.einsum("sfr,sr,sgr->sfg", X, weights, X)
        columns.move_to(rows)

        sums = columns.sums(target, weights, chosen)

        np.testing.assert_allclose(sums.gram, gram[:, chosen][:, :, chosen], atol=1e-12)
        np.testing.assert_allclose(sums.totals, gram[:, 0], atol=1e-12)
        np.testing.assert_allclose(sums.moment, np.einsum("sfr,sr->sf", X, weights * target))
        np.testing.assert_allclose(columns.times(coef), coef @ X, atol=1e-12)


def test_daily_updates_equal_conditioning_day_by_day():
    generator = np.random.default_rng(0)
    days, root = np.arange(12), generator.normal(size=(9, 4))
    noise, errors, sun = generator.uniform(0.5, 2, 12), *generator.normal(size=(2, 12))
    effects, day_off = generator.normal(size=(3, 12)), days % 7 > 4
    errors[3] = np.nan
    apart = abs(days[:, None] - days)
    level = 1.3 * (0.5 + 0.5 * (day_off[:, None] == day_off) + 0.5 * (apart % 7 == 0))
    covariance = (level + 0.01 * np.outer(sun, sun) + 0.04 * effects.T @ effects) * 0.98**apart
    covariance[3:, 3:] += root @ root.T
    model = ErrorModel(
        noise[None], np.array([1.3]), day_off, sun[None], effects[None], (root @ root.T)[None]
    )

    [expected], [variance] = model.filtered(FAST, errors[None], wait=2)

    for day in days:
        known = [earlier for earlier in range(day - 1) if earlier != 3]
        total = covariance[np.ix_(known, known)] + np.diag(noise[known])
        gain = np.linalg.solve(total, covariance[known, day])
        left = covariance[day, day] - gain @ covariance[known, day]
        np.testing.assert_allclose(expected[day], gain @ errors[known], atol=1e-10)
        np.testing.assert_allclose(variance[day], left, atol=1e-10)


def test_an_extreme_error_counts_as_five_standard_deviations():
    def expected(first_error):
        errors = np.array([first_error, 1.0, -1.0, 0.5])
        return condition_on_past(errors, 1 + 3 * np.eye(4), wait=1)[0]

    np.testing.assert_allclose(expected(1e6), expected(10.0))
    assert (expected(9.0)[1:] < expected(10.0)[1:]).all()
