"""What people have chosen to see, on every bed's pages and in the reports and notifications."""

from pydantic import BaseModel, ConfigDict, Field

from wheezewatch.stream.store.history import History
from wheezewatch.stream.store.records import Memo

_KEY = "preferences"


class Preferences(BaseModel):
    model_config = ConfigDict(frozen=True)

    crackles: bool = Field(False, description="they are found too unreliably to be shown unasked")
    language: str | None = Field(None, description="null leaves it to each browser")

    @classmethod
    def of(cls, history: History) -> "Preferences":
        return cls.model_validate_json(history.memos(_KEY).get(_KEY, "{}"))

    def memo(self) -> Memo:
        return Memo(_KEY, self.model_dump_json())
