"""The base of every part of summary.json."""

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    """Keys that it does not declare are kept, so a summary with a later release's additions still opens whole.

    A new field needs a default, since stored summaries lack it.
    """

    model_config = ConfigDict(extra="allow")
