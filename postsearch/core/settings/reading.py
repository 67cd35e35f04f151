"""Settings for reading result files."""

from pydantic import Field

from postsearch.core.settings.section import Section


class ReadingSettings(Section):
    engine_score: str | None = Field(None, description="The engine's score to use. An unknown engine needs it.")
    lower_is_better: bool = Field(False, description="Whether lower values of `engine_score` are better.")
    fixed_modifications: tuple[str, ...] | None = Field(
        None,
        description="Those that a table of results omits, such as `Carbamidomethyl@C`. Inferred from m/z when unset.",
    )
    significance: float = Field(
        0.05,
        gt=0,
        lt=1,
        description="Mascot's significance level; for other engines, the limit on the expect value.",
    )
