"""Carrying the data files that a model's code opens to a worker that shares no folder with us."""

import hashlib
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePath, PurePosixPath, PureWindowsPath
from pickle import PickleBuffer
from tempfile import TemporaryDirectory

from chc_dsl.language import ModelFiles, file_checksum
from chc_dsl.methods import Job, Outcome
from chc_dsl.running.supervision.messages import Reply

# What Windows forbids in a name, drops from its end, or takes for a device.
_NOT_ON_WINDOWS = re.compile(
    r'[<>:"\\|?*\x00-\x1f]|[ .]$|^(?=(?:con|prn|aux|nul|com\d|lpt\d) *(?:\.|$)).', re.IGNORECASE
)


@dataclass(frozen=True)
class DataFiles:
    """The bytes of the files that a model's code opened when it was checked."""

    # By absolute path on the sending machine, like its working folder.
    contents: Mapping[str, PickleBuffer]
    directory: str

    def parsed(self, path: str) -> PurePath:
        """A path of the sender's, read by the rules of the sender's system."""
        return PurePosixPath(path) if self.directory.startswith("/") else PureWindowsPath(path)


def pack(files_read: Mapping[str, str]) -> DataFiles:
    """A file that has changed since the model was checked stays behind, so the run fails."""
    contents = {}
    for path, sha in files_read.items():
        if Path(path).is_file():
            content = Path(path).read_bytes()
            if hashlib.sha256(content).hexdigest() == sha:
                contents[path] = PickleBuffer(content)
    return DataFiles(contents, str(Path.cwd()))


class Replica:
    """The sender's files under a folder of the worker's, each where relative paths expect it."""

    def __init__(self, root: PurePath, data_files: DataFiles) -> None:
        self.root, self._cargo = root, data_files
        # The sender's name for each path that was handed out, and for the folders above it.
        self._originals: dict[str, str] = {}

    def path(self, original: str) -> PurePath:
        """Where a file or folder of the sender's is on this machine."""
        theirs = self._cargo.parsed(original)
        # Each drive or network share has a folder of its own.
        ours = self.root / re.sub(r"[\\/:?]", "_", theirs.drive.upper())
        self._originals[str(ours)] = theirs.drive
        for level in reversed([theirs, *theirs.parents][:-1]):
            ours /= self._allowed(level.name)
            self._originals[str(ours)] = str(level)
        return ours

    def _allowed(self, name: str) -> str:
        if name == ".." or not isinstance(self.root, PureWindowsPath):
            return name
        return _NOT_ON_WINDOWS.sub(lambda match: f"%{ord(match[0]):02X}", name)

    def job(self, job: Job) -> Job:
        """With the worker's paths in place of the sender's."""

        def moved(original: str) -> str:
            return str(self.path(original))

        files = ModelFiles(
            moved(job.files.model),
            tuple(map(moved, job.files.rules)),
            tuple(map(moved, job.files.folders)),
            {moved(path): text for path, text in job.files.texts.items()},
        )
        return replace(job, files=files)

    def restored(self, reply: Reply) -> Reply:
        """With the sender's paths in place of the worker's."""
        shipped = {str(self.path(path)): path for path in self._cargo.contents}
        longest_first = sorted(self._originals, key=len, reverse=True)
        known = re.compile("|".join(map(re.escape, longest_first)) or "(?!)")

        def plain(text: str) -> str:
            return known.sub(lambda match: self._originals[match[0]], text)

        if isinstance(outcome := reply.answer, Outcome):
            outcome = replace(
                outcome,
                files_read={shipped.get(path, path): s for path, s in outcome.files_read.items()},
                message=outcome.message and plain(outcome.message),
                notes=tuple(map(plain, outcome.notes)),
            )
        message = reply.message and plain(reply.message)
        return replace(reply, answer=outcome, message=message, traceback=plain(reply.traceback))


@contextmanager
def unpacked(data_files: DataFiles) -> Iterator[Replica]:
    """The data_files in a temporary folder."""
    with TemporaryDirectory(prefix="chc-dsl-", ignore_cleanup_errors=True) as root:
        replica = Replica(Path(root).resolve(), data_files)
        Path(replica.path(data_files.directory)).mkdir(parents=True, exist_ok=True)
        for original, content in data_files.contents.items():
            path = Path(replica.path(original))
            # More `..` than there are folders would lead to the worker's own files.
            if Path(os.path.normpath(path)).is_relative_to(replica.root):
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)
        yield replica


def vetted(reply: Reply) -> Reply:
    """An error in place of a result that rests on a file that differs from ours."""
    files_read = reply.answer.files_read if isinstance(reply.answer, Outcome) else {}
    for path, sha in files_read.items():
        if file_checksum(Path(path)) != sha:
            return Reply(
                "crashed",
                message=f"The model read {path} on the worker, and that file is not the same "
                "here. Open it by a path relative to `__file__`, and it travels with the run.",
            )
    return reply
