"""Which quality checks run."""

from pydantic import field_validator

from ridgecast.config.section import Section

# Turning one of these off changes the data that a model gets.
_CORRECTIONS = (
    "unit_change", "placeholder", "impossible", "dropout", "stuck", "spike", "contradiction",
    "off_step",
)  # fmt: skip
_REPORTS = (
    "level_shift", "gap", "conflict", "revision", "duplicate", "unsorted", "step_change", "absent",
    "missing_channel", "unused_channel", "doubtful_register", "not_cumulative", "reset",
    "stray_reading", "short_gap", "uneven_samples", "uneven_energy", "same_channel", "handover",
    "like_channels", "possible_categories", "announced",
)  # fmt: skip
CHECKS = (*_CORRECTIONS, *_REPORTS)


class Quality(Section):
    """The `[quality]` section. A check is named by its fault, alone or as in `load.spike`."""

    off: tuple[str, ...] = ()

    @field_validator("off", mode="before")
    @classmethod
    def _allow_one_name(cls, off: object) -> object:
        return [off] if isinstance(off, str) else off

    def off_for(self, section: str) -> frozenset[str]:
        """The checks that do not run on the data of a section, such as `inputs.price`."""
        scopes = ("", section, section.partition(".")[0])
        parts = (name.rpartition(".") for name in self.off)
        return frozenset(check for scope, _, check in parts if scope in scopes)

    @property
    def corrections_off(self) -> list[str]:
        """The entries that change values, rather than only silence a report."""
        return sorted({name for name in self.off if name.rpartition(".")[2] in _CORRECTIONS})
