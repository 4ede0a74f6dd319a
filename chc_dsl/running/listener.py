"""What a study says while it runs. Every call comes from the thread that started the study."""

from collections.abc import Sequence
from pathlib import Path

from chc_dsl.results import RunRecord
from chc_dsl.running.supervision.messages import Progress
from chc_dsl.scenario import PlannedRun


class Listener:
    """Hears everything and does nothing."""

    def notice(self, text: str) -> None:
        """Something that the user should know."""

    def phase(self, text: str, /) -> None:
        """What the study is busy with now."""

    def writing_to(self, folder: Path) -> None:
        """There are runs to do, and this is where their results will be."""

    def begun(self, to_do: int, reused: Sequence[Sequence[RunRecord]]) -> None:
        """The runs that are left to do have been set going."""

    def progress(self, planned: PlannedRun, progress: Progress) -> None:
        """The state of a run that is taking a while."""

    def finished(self, planned: PlannedRun, runs: Sequence[RunRecord]) -> None:
        """A run, or all the steps of a frontier, has been stored."""

    def traceback(self, text: str) -> None:
        """Where a run crashed."""
