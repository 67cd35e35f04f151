"""mzIdentML's elements as text, which is several times quicker than building a tree."""

import math
import re
from functools import lru_cache
from typing import Any

from postsearch.exports import vocabulary
from postsearch.exports.content import unimod_accession

SECONDS = {"unitCvRef": "UO", "unitAccession": "UO:0000010", "unitName": "second"}
DALTONS = {"unitCvRef": "UO", "unitAccession": "UO:0000221", "unitName": "dalton"}
PPM = {"unitCvRef": "UO", "unitAccession": "UO:0000169", "unitName": "parts per million"}

_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
_SPECIAL = re.compile('[&<>"\x00-\x1f\ud800-\udfff\ufffe\uffff]')


def start_tag(tag: str, /, **attributes: Any) -> str:
    return f"<{tag}{_attributes(attributes)}>\n"


def element(tag: str, /, *children: str, **attributes: Any) -> str:
    """An attribute that is None is left out."""
    if not children:
        return f"<{tag}{_attributes(attributes)}/>\n"
    return f"<{tag}{_attributes(attributes)}>\n{''.join(children)}</{tag}>\n"


def cv_param(term: vocabulary.Term, value: Any = None, **unit: str) -> str:
    return _parameter(term, value, _attributes(unit) if unit else "")


def user_param(name: str, value: Any = None) -> str:
    return _parameter(name, value)


def term_or_name(term: vocabulary.Term | None, name: str) -> str:
    return cv_param(term) if term else user_param(name)


def measure(kind: vocabulary.Term | str, value: Any, **unit: str) -> str:
    """A parameter for a value that may be missing, and then nothing."""
    if value == "" or (isinstance(value, float) and math.isnan(value)):
        return ""
    return _parameter(kind, value, _attributes(unit) if unit else "")


@lru_cache(maxsize=4096)
def modification_param(name: str) -> str:
    accession = unimod_accession(name)
    if not accession:
        return cv_param(vocabulary.UNKNOWN_MODIFICATION)
    return element("cvParam", cvRef="UNIMOD", accession=accession, name=name)


def _parameter(kind: vocabulary.Term | str, value: Any, unit: str = "") -> str:
    return f"{_opening(kind)}/>\n" if value is None else f'{_opening(kind)} value="{_text(value)}"{unit}/>\n'


@lru_cache(maxsize=4096)
def _opening(kind: vocabulary.Term | str) -> str:
    """A file repeats the same few parameters for every hit."""
    if isinstance(kind, str):
        return "<userParam" + _attributes({"name": kind})
    return "<cvParam" + _attributes({"cvRef": "PSI-MS", "accession": kind.accession, "name": kind.name})


def _attributes(attributes: dict[str, Any]) -> str:
    return "".join([f' {name}="{_text(value)}"' for name, value in attributes.items() if value is not None])


def _text(value: Any) -> str:
    if isinstance(value, str):
        return _SPECIAL.sub(_escape, value)
    if isinstance(value, float) and not math.isfinite(value):
        return "NaN" if math.isnan(value) else "INF" if value > 0 else "-INF"
    return str(value).lower()


def _escape(match: re.Match[str]) -> str:
    """XML cannot hold the other control characters in any form."""
    return _ENTITIES.get(match[0], "\ufffd")
