"""The `[outlook]` section: what a look months ahead assumes."""

from typing import Annotated

from pydantic import Field

from ridgecast.config.section import Section

# In % a year. A figure outside these limits is more likely a slip than a plan.
Growth = Annotated[float, Field(ge=-90, le=1000)]


class OutlookSettings(Section):
    """The `[outlook]` section. `growth` is in % a year, and `weather_years` is an upper limit."""

    growth: Growth | None = None
    weather_years: int = Field(20, ge=1, le=100)
