"""The user's own days, beside the public holidays."""

from datetime import date

from ridgecast.config.section import Section


class CalendarSettings(Section):
    """The `[calendar]` section."""

    days_off: tuple[date, ...] = ()
    working_days: tuple[date, ...] = ()
