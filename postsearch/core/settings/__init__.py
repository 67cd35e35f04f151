"""Every setting, with its default. The top level mirrors the options of `postsearch run`."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from postsearch.core.export_formats import EXPORT_FORMATS
from postsearch.core.settings.confidence import ConfidenceSettings
from postsearch.core.settings.fragmentation import ExdSettings, Ms3Settings
from postsearch.core.settings.linking import LinkingSettings
from postsearch.core.settings.matching import MatchingSettings
from postsearch.core.settings.quality import QualitySettings
from postsearch.core.settings.reading import ReadingSettings
from postsearch.core.settings.report import ReportSettings
from postsearch.core.settings.rescoring import RescoringSettings
from postsearch.core.settings.section import Section, ToleranceText
from postsearch.core.settings.sites import SiteSettings
from postsearch.core.settings.tags import LeadSettings, TagSettings, TriageSettings
from postsearch.core.version import SETTINGS_FORMAT_VERSION


def _level(value: Any) -> float:
    text = str(value).strip().replace(",", ".")
    try:
        level = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        level = 0.0
    if not 0 < level < 1:
        raise ValueError(f"{value!r} is not a level between 0 and 1; for one percent write 0.01 or 1%")
    return level


def _names(value: Any) -> Any:
    names = value.split(",") if isinstance(value, str) else value
    if not isinstance(names, list | tuple):
        return value
    return tuple(dict.fromkeys(str(name).strip().lower() for name in names if str(name).strip()))


def _joined_names(value: Any) -> Any:
    names = _names(value)
    return ",".join(sorted(names)) if isinstance(names, tuple) else value


def _paths(value: Any) -> Any:
    return (value,) if isinstance(value, str | Path) else value


Files = Annotated[tuple[Path, ...], BeforeValidator(_paths)]
Exports = Annotated[tuple[Literal[*EXPORT_FORMATS], ...], BeforeValidator(_names)]  # type: ignore[valid-type]
Score = Annotated[Literal["rescored", "engine", "combined"], BeforeValidator(_joined_names)]
FdrMethod = Annotated[Literal["auto", "count", "model"], BeforeValidator(_joined_names)]
Strata = Annotated[Literal["auto", "none", "charge", "ptm", "charge,ptm"], BeforeValidator(_joined_names)]


class Settings(Section):
    format_version: int = Field(SETTINGS_FORMAT_VERSION, ge=1, description="The version of the settings format.")
    fdr: Annotated[float, BeforeValidator(_level)] = Field(0.01, description='The FDR level: `0.01` or `"1%"`.')
    flr: Annotated[float, BeforeValidator(_level)] = Field(0.01, description="The false localisation rate for sites.")
    score: Score = Field("rescored", description="What orders the list.")
    stratify: Strata = Field("auto", description="Which groups of hits get their own threshold.")
    fdr_method: FdrMethod | None = Field(
        None,
        description="`count` is the formula alone, `auto` lets its + 1 fade, and `model` needs no decoys. "
        "When unset `auto`, but `count` under the `engine` score or a named formula.",
    )
    decoy_tag: str | None = Field(None, min_length=1, description="Text that marks a decoy accession.")
    decoys: Files = Field((), description="Separate decoy searches.")
    entrapment_tag: str | None = Field(None, min_length=1, description="Text that marks an entrapment accession.")
    fragment_tolerance: ToleranceText | None = Field(
        None, description="As `20ppm` or `0.5Da`. From the search when unset, else from the data."
    )
    second_pass: Files = Field((), description="Results of searching the PTF peak lists.")
    export: Exports = Field((), description="Extra files in the output folder.")
    jobs: int | None = Field(None, ge=1, description="Local workers; all cores when unset.")
    scheduler: str | None = Field(None, description="Address of a Dask scheduler.")
    worker_wait: float = Field(30, ge=0, description="Seconds to wait while that cluster has no workers.")
    cache: bool = Field(True, description="Whether to keep per-run results for later calls.")
    cache_dir: Path | None = Field(None, description="Where to keep them; the user's cache folder when unset.")
    cache_gb: float = Field(10, gt=0, description="Past this size the entries unused for longest are removed.")
    seed: int = Field(1, ge=0, lt=2**32, description="Breaks ties and draws folds.")
    quiet: bool = Field(False, description="Print no progress and no closing summary.")

    reading: ReadingSettings = ReadingSettings()
    linking: LinkingSettings = LinkingSettings()
    tags: TagSettings = TagSettings()
    quality: QualitySettings = QualitySettings()
    matching: MatchingSettings = MatchingSettings()
    exd: ExdSettings = ExdSettings()
    ms3: Ms3Settings = Ms3Settings()
    rescoring: RescoringSettings = RescoringSettings()
    confidence: ConfidenceSettings = ConfidenceSettings()
    sites: SiteSettings = SiteSettings()
    leads: LeadSettings = LeadSettings()
    triage: TriageSettings = TriageSettings()
    report: ReportSettings = ReportSettings()

    @property
    def chosen_fdr_method(self) -> str:
        """Who asks for the engine's score or a formula wants to reproduce a list, and so gets plain counting."""
        reproducing = self.score == "engine" or "formula" in self.confidence.model_fields_set
        return self.fdr_method or ("count" if reproducing else "auto")
