"""Why a good spectrum stayed unexplained: peptides that fit its tag but for one mass shift."""

from postsearch.leads.candidates import Sources
from postsearch.leads.table import CANDIDATE_SCHEMA, find_leads

__all__ = ["CANDIDATE_SCHEMA", "Sources", "find_leads"]
