"""Which card each bed has had, so that not even a restart gives it another."""

import json
import logging
import threading
from pathlib import Path

FILE_NAME = "microphones.json"

log = logging.getLogger(__name__)


class CardMemory:
    """A card is remembered for as long as the `device` that chose it stays the same.

    Without a `folder`, nothing outlasts the process.
    """

    def __init__(self, folder: Path | None = None) -> None:
        self._path = None if folder is None else folder / FILE_NAME
        self._writing = threading.Lock()
        self._cards: dict[tuple[str, str], tuple[str | None, str]] = {}
        try:
            rows = [] if self._path is None else json.loads(self._path.read_bytes())
            self._cards = {(bed, stream): (device, str(card)) for bed, stream, device, card in rows}
        except FileNotFoundError:
            pass
        except (OSError, ValueError, TypeError):
            log.warning("%s cannot be read, so each bed chooses its microphone anew", self._path)

    def recall(self, bed: str, stream: str, device: str | None) -> str | None:
        chosen_by, card = self._cards.get((bed, stream), (None, None))
        return card if chosen_by == device else None

    def keep(self, bed: str, stream: str, device: str | None, card: str) -> None:
        with self._writing:
            if self._cards.get((bed, stream)) == (device, card):
                return
            self._cards[bed, stream] = (device, card)
            if self._path is None:
                return
            try:
                draft = self._path.with_suffix(".new")
                draft.write_text(json.dumps([[*key, *value] for key, value in self._cards.items()]))
                draft.replace(self._path)
            except OSError as error:
                log.warning("cannot note the microphone of %r in %s: %s", bed, self._path, error.strerror)

    def detached(self) -> "CardMemory":
        """A copy that writes nothing, for a trial."""
        copy = CardMemory()
        copy._cards = dict(self._cards)
        return copy
