"""Which engines scored a list's hits. PeptideShaker and Scaffold give a hit only the scores of those that found it."""

from typing import NamedTuple

import numpy as np

from postsearch.readers.engines import engine_name, main_score, short_key
from postsearch.readers.scores import score_key


class Scoring(NamedTuple):
    engine: str  # empty for an unknown one
    is_scored: np.ndarray  # for each hit
    scores: dict[str, np.ndarray]  # without other engines' scores, which would pass for this one's


def scorings(scores: dict[str, np.ndarray], hit_count: int, software: str, asked: str | None) -> list[Scoring]:
    """As few engines as cover all hits. A converter or post-processor names itself, so the scores' names count too."""
    owners = {name: engine_name(name.rpartition(":")[0]) for name in scores}
    named = [name for name in scores if asked and score_key(asked) in (score_key(name), short_key(name))]

    def scoring(engine: str) -> Scoring:
        names = sorted((name for name in scores if owners[name] in ("", engine)), key=lambda name: not owners[name])
        main = main_score(names, engine)
        is_scored = np.isfinite(scores[main]) if main else np.zeros(hit_count, bool)
        return Scoring(engine, is_scored, {name: scores[name] for name in names + named})

    engines = dict.fromkeys(filter(None, [engine_name(software), *owners.values()]))
    first, *others = sorted(map(scoring, engines or [""]), key=lambda each: -each.is_scored.sum())
    further, is_covered = [], first.is_scored
    for other in [] if named else others:
        if (other.is_scored & ~is_covered).any():
            further.append(other)
            is_covered = is_covered | other.is_scored
    return [first._replace(is_scored=first.is_scored | ~is_covered), *further]
