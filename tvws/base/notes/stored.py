"""The note on a result whose files were edited after tvws saved them.

Its sentence must stay as it is, because the first release stored only the sentence, and is recognised by it.
"""

from tvws.base.notes.note import Note


class Changed(Note, severity="warning"):
    file: str

    def __str__(self) -> str:
        return (
            f"{self.file} was changed after it was saved, so the stored figures and status may no longer describe it."
        )
