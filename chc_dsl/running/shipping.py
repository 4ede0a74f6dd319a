"""Carrying the data files that a model's code opens to a worker that shares no folder with us."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from chc_dsl.language.files import ModelFiles
from chc_dsl.language.watching import file_checksum
from chc_dsl.methods.interface import Job, Outcome
from chc_dsl.running.supervision.messages import Reply


@dataclass(frozen=True)
class Cargo:
    # By absolute path on the sending machine, like its working folder.
    contents: Mapping[str, bytes]
    directory: str


def pack(files_read: Mapping[str, str]) -> Cargo:
    """A file that has changed since the model was checked stays behind, so the run fails."""
    contents = {}
    for path, sha in files_read.items():
        if Path(path).is_file():
            content = Path(path).read_bytes()
            if hashlib.sha256(content).hexdigest() == sha:
                contents[path] = content
    return Cargo(contents, str(Path.cwd()))


@dataclass(frozen=True)
class Replica:
    """The sender's files under a folder of the worker's, each where relative paths expect it."""

    root: Path
    cargo: Cargo

    def path(self, original: str) -> Path:
        return self.root.joinpath(*Path(original).parts[1:])

    def job(self, job: Job) -> Job:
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
        originals = {str(self.path(path)): path for path in self.cargo.contents}

        def plain(text: str | None) -> str | None:
            return text and text.replace(str(self.root), "")

        if isinstance(outcome := reply.answer, Outcome):
            files_read = {
                originals.get(path, path): sha for path, sha in outcome.files_read.items()
            }
            outcome = replace(outcome, files_read=files_read, message=plain(outcome.message))
        return replace(reply, answer=outcome, message=plain(reply.message))


@contextmanager
def unpacked(cargo: Cargo) -> Iterator[Replica]:
    with TemporaryDirectory(prefix="chc-dsl-", ignore_cleanup_errors=True) as root:
        replica = Replica(Path(root).resolve(), cargo)
        replica.path(cargo.directory).mkdir(parents=True, exist_ok=True)
        for original, content in cargo.contents.items():
            replica.path(original).parent.mkdir(parents=True, exist_ok=True)
            replica.path(original).write_bytes(content)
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
