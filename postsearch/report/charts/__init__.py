"""The report's charts. One that the run has no data for is left out."""

import pandas as pd

from postsearch.report.charts import confidence, evidence
from postsearch.report.charts.spec import Chart
from postsearch.results.folder import OutputFolder


def confidence_charts(folder: OutputFolder) -> list[Chart]:
    made = (
        confidence.identifications(folder),
        confidence.thresholds(folder),
        confidence.scores(folder),
        confidence.decoy_check(folder),
        confidence.feature_weights(folder),
    )
    return [chart for chart in made if chart]


def evidence_charts(folder: OutputFolder, first_choices: pd.DataFrame) -> list[Chart]:
    made = (
        evidence.s_scores(folder),
        evidence.s_against_engine(folder, first_choices),
        evidence.s_against_intensity(folder),
        evidence.ms2_against_combined(folder),
        evidence.hit_rate(folder),
        evidence.mass_errors(folder),
    )
    return [chart for chart in made if chart]
