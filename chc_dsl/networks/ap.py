"""The Australia Post networks of Ernst and Krishnamoorthy: finding, fetching and loading them."""

import hashlib
import io
import os
import time
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from chc_dsl.atomic import write_atomically
from chc_dsl.errors import InputError
from chc_dsl.inputs import MAX_FILE_BYTES, MIB, InputFiles, decode, read_bytes

if TYPE_CHECKING:
    import xarray as xr

ARCHIVE_URL = (
    "https://raw.githubusercontent.com/andreas-ernst/Mathprog-ORlib/"
    "7e9b6203f81af145774dc4ef467c6bce7bc03a03/data/APdata.zip"
)
ARCHIVE_SHA256 = "0fff1365a70f0e106087dab10ddccd7960f0e14b96af0f7fe12d5a74ba36db26"

# Each size, with its greatest distance in thousands: the scale that a stand-in is given.
_DIAMETERS = {10: 38, 20: 50, 25: 61, 40: 66, 50: 68, 100: 69, 200: 75}
SIZES = tuple(_DIAMETERS)
_LETTERS = ("LL", "LT", "TL", "TT")
NAMES = tuple(f"ap{size}{letters}" for size in SIZES for letters in _LETTERS)

_LARGEST_FILE_BYTES = 4 * MIB
# A scenario with many AP networks waits for a dead server once, not once for each.
_RETRY_AFTER_SECONDS = 60
_failed_downloads: dict[str, tuple[float, str]] = {}


class DataUnavailable(InputError):
    """The AP data is not on this machine and could not be downloaded."""


@dataclass(frozen=True)
class Listed:
    """The networks of one size, and where their files are."""

    nodes: int
    networks: tuple[str, ...]
    # None where the files were not found.
    folder: Path | None
    # Whether the files have the authors' checksums.
    verified: bool


def load(name: str) -> "xr.Dataset":
    """One of NAMES. Its source is "ap" only if its files are the authors', byte for byte."""
    from chc_dsl.networks.classic import read_classic, read_plain_list
    from chc_dsl.networks.dataset import make_network

    files = _files(name)
    reading = InputFiles(_folder_with(files) or _fetch_unless_just_failed())
    if altered := _altered(reading.folder, files):
        reading.notices.append(
            f"{name} is not the published network: {', '.join(altered)} in {reading.folder} "
            "does not have the authors' checksum."
        )
    text = decode(reading.content(files[0]), path := reading.path(files[0]))
    arrays = read_classic(text, path, reading)
    for role, file in zip(("fixed_cost", "capacity"), files[1:], strict=True):
        arrays[role] = read_plain_list(reading, file, len(arrays["time"]), role)
    return make_network(
        **arrays,
        name=name,
        source="file" if altered else "ap",
        notices=reading.notices,
        file_checksums=reading.file_checksums,
    )


def stand_in(name: str) -> "xr.Dataset":
    """A generated network with the size and scale of an AP one, labelled as what it is."""
    from chc_dsl.networks.generator import generate

    size, costs, capacities = _parts(name)
    label = f"generated{size}{costs}{capacities}"
    notice = (
        f"The AP data could not be had, so {label}, a generated network of the same size and "
        f"scale, stands in for {name}. Its results cannot be compared with published ones. "
        "`chc-dsl data fetch` or `chc-dsl data import PATH` gets the real data."
    )
    return generate(
        size,
        1,
        "tight" if costs == "T" else "loose",
        "tight" if capacities == "T" else "loose",
        diameter=1000 * _DIAMETERS[size],
        name=label,
        stands_in_for=f"ap{size}{costs}{capacities}",
        notices=[notice],
    )


def fetch() -> Path:
    """A folder with all the authors' files, downloaded into the cache if there is none yet."""
    from chc_dsl.networks.download import DownloadError, download

    files = tuple(_checksums())
    for folder in _folders():
        if _holds(folder, files) and not _altered(folder, files):
            return folder
    try:
        if os.environ.get("CHC_DSL_OFFLINE", "").lower() not in ("", "0", "false", "no"):
            raise DownloadError("CHC_DSL_OFFLINE forbids it")
        archive = download(ARCHIVE_URL, ARCHIVE_SHA256)
    except DownloadError as error:
        named = os.environ.get("CHC_DSL_DATA")
        raise DataUnavailable(
            f"the AP data is not in {f'CHC_DSL_DATA ({named}) or ' if named else ''}the cache "
            f"({_cache()}), and was not downloaded: {error}. Get {ARCHIVE_URL} and run "
            "`chc-dsl data import APdata.zip`, or set CHC_DSL_DATA to a folder that holds ap/."
        ) from error
    return _store(_from_zip(archive, ARCHIVE_URL), ARCHIVE_URL)


def import_from(path: Path | str) -> Path:
    """Copy the authors' files from their zip, or from a folder, into the cache."""
    path = Path(path).expanduser()
    if path.is_dir():
        return _store(_from_folder(path), path)
    return _store(_from_zip(read_bytes(path, MAX_FILE_BYTES), path), path)


def listing() -> list[Listed]:
    """For each size, which networks are on this machine. Nothing is downloaded."""
    rows = []
    for size in SIZES:
        networks = tuple(f"ap{size}{letters}" for letters in _LETTERS)
        found = {name: folder for name in networks if (folder := _folder_with(_files(name)))}
        verified = bool(found) and not any(_altered(found[name], _files(name)) for name in found)
        rows.append(
            Listed(size, tuple(found) or networks, next(iter(found.values()), None), verified)
        )
    return rows


@cache
def _checksums() -> dict[str, str]:
    lines = Path(__file__).with_name("ap.sha256").read_text(encoding="ascii").splitlines()
    return {file: digest for digest, file in map(str.split, lines)}


def _parts(name: str) -> tuple[int, str, str]:
    return int(name[2:-2]), name[-2].upper(), name[-1].upper()


def _files(name: str) -> tuple[str, str, str]:
    size, costs, capacities = _parts(name)
    return f"{size}.3", f"Fcost{costs}.{size}", f"Cap{capacities}.{size}"


def _cache() -> Path:
    if named := os.environ.get("CHC_DSL_CACHE"):
        return Path(named).expanduser() / "ap"
    from platformdirs import user_cache_path

    return user_cache_path("chc-dsl", appauthor=False) / "ap"


def _folders() -> Iterator[Path]:
    if named := os.environ.get("CHC_DSL_DATA"):
        yield from (Path(named).expanduser() / inner for inner in ("ap", "AP", ""))
    yield _cache()


def _holds(folder: Path, files: tuple[str, ...]) -> bool:
    return all(os.access(folder / file, os.R_OK) for file in files)


def _folder_with(files: tuple[str, ...]) -> Path | None:
    return next((folder for folder in _folders() if _holds(folder, files)), None)


def _is_original(file: str, content: bytes) -> bool:
    return hashlib.sha256(content).hexdigest() == _checksums()[file]


def _altered(folder: Path, files: tuple[str, ...]) -> list[str]:
    return [
        file for file in files if not _is_original(file, read_bytes(folder / file, MAX_FILE_BYTES))
    ]


def _fetch_unless_just_failed() -> Path:
    key = f"{ARCHIVE_URL} {_cache()} {os.environ.get('CHC_DSL_OFFLINE')}"
    failed_at, message = _failed_downloads.get(key, (-float("inf"), ""))
    if time.monotonic() - failed_at < _RETRY_AFTER_SECONDS:
        raise DataUnavailable(message)
    try:
        return fetch()
    except DataUnavailable as error:
        _failed_downloads[key] = time.monotonic(), str(error)
        raise


def _from_folder(folder: Path) -> Iterator[tuple[str, bytes]]:
    for pattern in ("*", "*/*", "*/*/*"):
        for path in folder.glob(pattern):
            if path.name in _checksums() and path.is_file():
                yield path.name, read_bytes(path, MAX_FILE_BYTES)


def _from_zip(content: bytes, origin: object) -> Iterator[tuple[str, bytes]]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for member in archive.infolist():
                file = member.filename.rpartition("/")[2]
                if file in _checksums() and member.file_size <= _LARGEST_FILE_BYTES:
                    yield file, archive.read(member)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise InputError(f"{origin}: this is not a folder or a whole zip archive.") from error


def _store(candidates: Iterator[tuple[str, bytes]], origin: object) -> Path:
    originals, seen = {}, set()
    for file, content in candidates:
        seen.add(file)
        if _is_original(file, content):
            originals[file] = content
    if altered := sorted(seen - set(originals)):
        raise InputError(
            f"{origin}: {altered[0]} does not have the authors' checksum, so nothing was imported. "
            f"Their archive is {ARCHIVE_URL}. Other copies can be used as `network: {{file: ...}}`."
        )
    if not any(set(_files(name)) <= seen for name in NAMES):
        raise InputError(
            f"{origin}: no AP network is here. Each is three files, such as 50.3, FcostL.50 and "
            f"CapL.50. The authors' archive is {ARCHIVE_URL}."
        )
    folder = _cache()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file, content in originals.items():
            write_atomically(folder / file, content)
    except OSError as error:
        raise DataUnavailable(
            f"the AP data cannot be stored in {folder}: {error.strerror}. "
            "Set CHC_DSL_CACHE to a folder that you can write to."
        ) from error
    return folder
