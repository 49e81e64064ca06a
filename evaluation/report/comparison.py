"""The comparison page: the ranking, and how each run's gap to the best built up."""

from ridgecast.evaluation.comparison import SIGNIFICANCE, Comparison, Standing
from ridgecast.evaluation.report import formats
from ridgecast.evaluation.report.charts.axes import day_axis
from ridgecast.evaluation.report.charts.chart import LINE_STYLES, Chart, Line
from ridgecast.evaluation.report.formats import MISSING, Table, number, percent
from ridgecast.evaluation.report.page import render
from ridgecast.evaluation.report.score_columns import score_columns
from ridgecast.phrases import counted, listed
from ridgecast.units import in_unit

LOSSES = {"pinball": "pinball loss", "mae": "absolute error"}
# A run this many times further behind than the nearest would flatten the others' lines.
FAR = 10


def comparison_page(comparison: Comparison, *, title: str) -> str:
    return render(
        "comparison.html",
        title=title,
        subtitle=scope(comparison),
        notices=comparison.warnings,
        conclusion=conclusion(comparison),
        ranking=ranking(comparison),
        significance=SIGNIFICANCE,
        gaps=_cumulative_gaps(comparison),
    )


def scope(comparison: Comparison) -> str:
    days = comparison.daily_losses.index
    hindsight = all("observed" in each.weather for each in comparison.standings)
    return (
        f"{counted(len(comparison.standings), 'run')} ranked by {LOSSES[comparison.loss]} "
        f"on {counted(comparison.intervals, 'shared interval')}, "
        f"{formats.period(days[0], days[-1])}{', all with hindsight weather' if hindsight else ''}."
    )


def conclusion(comparison: Comparison) -> str:
    best, *others = comparison.standings
    if not others:
        return "There is no other run to compare with."
    lowest = f"{best.experiment.label} has the lowest {LOSSES[comparison.loss]}"
    if others[0].verdict == "too few days":
        return f"{lowest}, on too few days to tell that from noise."
    if close := [each.experiment.label for each in others if each.verdict == "within noise"]:
        return f"{lowest}, but its lead over {listed(close)} could be noise."
    return f"{lowest}, and its lead is more than noise."


def ranking(comparison: Comparison) -> Table:
    standings = comparison.standings
    labels = {"Run": [each.experiment.label for each in standings]}
    if any(settings := [_settings(each) for each in standings]):
        labels["Settings that differ"] = settings
    scores = [each.scores for each in standings]
    figures: dict[str, list[str]] = {
        **score_columns(scores, [comparison.loss], comparison.unit),
        "Gap": [MISSING, *(percent(each.gap, signed=True) for each in standings[1:])],
        "p": [_p_value(each.p_value) for each in standings],
        "Verdict": [each.verdict for each in standings],
        **score_columns(scores, ["pinball", "mape", "coverage"]),
        "Time s": [number(each.experiment.seconds, 1) for each in standings],
    }
    return Table.of(labels | figures, len(labels))


def _settings(standing: Standing) -> str:
    pairs = standing.differing_settings.items()
    return " ".join(f"{key}={value}" for key, value in pairs if value != standing.experiment.name)


def _p_value(p_value: float | None) -> str:
    return "<0.001" if p_value is not None and p_value < 0.001 else number(p_value, 3)


def _cumulative_gaps(comparison: Comparison) -> list[Chart]:
    """One chart of the runs nearest the best, and another of any that are far behind them."""
    best, *others = (each.experiment for each in comparison.standings)
    daily = in_unit(comparison.daily_losses, comparison.unit.hourly, all_load=True)
    gaps = daily.sub(daily[best.id], axis=0).cumsum().asfreq("D")
    reach = gaps.abs().max()
    limit = FAR * reach[reach > 0].min()
    near = [each for each in others if not reach[each.id] > limit]
    far = [each for each in others if reach[each.id] > limit]
    title = f"Cumulative {LOSSES[comparison.loss]} above that of {best.label}"
    charts, most = [], len(LINE_STYLES)
    for which, group in (("", near), (": runs far behind", far)):
        styled = zip(group, LINE_STYLES, strict=False)
        lines = [Line(each.label, gaps[each.id], style) for each, style in styled]
        note = f"The best {most} of these {len(group)} runs are drawn." if len(group) > most else ""
        if lines:
            axis = day_axis(gaps.index)
            charts.append(
                Chart(title + which, axis, comparison.unit.energy, lines, including=[0], note=note)
            )
    return charts
