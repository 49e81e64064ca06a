"""To be removed."""


def newcomer_forecast(history, settings, origin):
    from ridgecast.models.forecaster import Forecaster

    return Forecaster(settings).fit(history, origin).forecast(history, origin)
