"""Finding a file that the package may not ship: on disk, in the cache, or by download."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

from tvgroup._errors import TVGroupError

TIMEOUT = (3.0, 15.0)  # seconds to connect, and between bytes


@dataclass(frozen=True)
class Source:
    """A file pinned by its address and hash."""

    title: str
    url: str
    sha256: str
    names: tuple[str, ...]  # what it may be called in a folder; the first is the download's

    def refusal(self, file: Path, fault: str) -> TVGroupError:
        return TVGroupError(
            f"'{file}' cannot be used as {self.title}: {fault}. An intact copy is at {self.url}"
        )


def locate(source: Source, path: str | os.PathLike[str] | None) -> Path:
    """Look at `path`, then in ``TVGROUP_DATA``, then in the cache, and then download."""
    if path is not None:
        return _at_path(source, path)
    folder = os.environ.get("TVGROUP_DATA")
    found = _find(source, Path(folder).expanduser()) if folder else None
    return found or _fetch(source)


def _at_path(source: Source, path: str | os.PathLike[str]) -> Path:
    """The user named a place, so a miss is refused rather than filled from elsewhere."""
    if not isinstance(path, str | os.PathLike):
        raise TVGroupError(f"path must name a file or a folder, not a {type(path).__name__}.")
    place = Path(path).expanduser()
    found = place if os.path.isfile(place) else _find(source, place)
    if found is None:
        fault = f"holds none of {', '.join(source.names)}" if place.is_dir() else "does not exist"
        raise TVGroupError(
            f"'{place}' {fault}. Pass {source.title} or its folder as path, "
            "or leave path out to download it."
        )
    return found


def _find(source: Source, folder: Path) -> Path | None:
    """Look two levels down as well, where an unpacked archive leaves its files."""
    patterns = [depth + name for depth in ("", "*/", "*/*/") for name in source.names]
    if not os.path.isdir(folder):
        return None
    matches = (file for pattern in patterns for file in sorted(folder.glob(pattern)))
    return next(filter(os.path.isfile, matches), None)


def _fetch(source: Source) -> Path:
    """Return the cached copy if its hash is right, and download it otherwise."""
    import pooch

    cache = os.environ.get("TVGROUP_CACHE") or pooch.os_cache("tvgroup")
    name = source.names[0]
    store = pooch.create(
        Path(cache).expanduser(), "", registry={name: source.sha256}, urls={name: source.url}
    )
    try:
        return Path(store.fetch(name, downloader=pooch.HTTPDownloader(timeout=TIMEOUT)))
    except (OSError, ValueError) as error:
        raise TVGroupError(
            f"Could not download {source.title}: {_reason(error, cache)}. Get it from "
            f"{source.url} and pass it as path, or put it in a folder and name that folder in "
            f"the environment variable TVGROUP_DATA{_searched()}."
        ) from None


def _reason(error: Exception, cache: str | Path) -> str:
    import requests

    if isinstance(error, requests.HTTPError) and error.response is not None:
        return f"the server answered {error.response.status_code}"
    if isinstance(error, requests.RequestException):
        return "the connection failed (is this machine offline?)"
    if isinstance(error, OSError):
        return f"the cache '{cache}' cannot be written (TVGROUP_CACHE moves it)"
    return "what arrived does not have the expected SHA-256 hash"


def _searched() -> str:
    folder = os.environ.get("TVGROUP_DATA")
    return f" (now '{folder}', which lacks it)" if folder else ""
