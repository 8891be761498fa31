"""Files at pinned commits. They are read from git's objects, so nothing of a source is checked out or run."""

import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

HOST = "https://github.com"


class SourceError(Exception):
    """A set cannot be built, for a reason that the user can remove."""


@dataclass(frozen=True)
class Source:
    repository: str  # owner/name
    commit: str  # in full, since a server takes no abbreviation

    @property
    def name(self) -> str:
        return self.repository.partition("/")[2]

    @property
    def url(self) -> str:
        return f"{HOST}/{self.repository}"


def _git(directory: Path, *arguments: str) -> subprocess.CompletedProcess[bytes]:
    # GitHub answers for a deleted repository by asking for a password, which would stall the run.
    environment = {**os.environ, "GIT_TERMINAL_PROMPT": "0"}
    try:
        return subprocess.run(["git", f"--git-dir={directory}", *arguments], capture_output=True, env=environment)
    except FileNotFoundError:
        raise SourceError("git is not on the PATH. Install it (https://git-scm.com/downloads) and run again.") from None


def _complaint(done: subprocess.CompletedProcess[bytes]) -> str:
    return done.stderr.decode(errors="replace").strip().partition("\n")[0]


def _find_clone(source: Source, clones: Path) -> Path:
    """A clone, bare or not, at most two levels down and with the repository's name in its path."""
    folders = [*sorted(clones.glob("*")), *sorted(clones.glob("*/*"))]
    named = [folder for folder in folders if source.name.lower() in str(folder.relative_to(clones)).lower()]
    directories = [place for folder in named for place in (folder / ".git", folder) if (place / "HEAD").is_file()]
    if not directories:
        raise SourceError(
            f"{clones} holds no clone of {source.repository}. "
            f"Run `git clone {source.url}` there, or leave out --clones to download it."
        )
    for directory in directories:
        if _git(directory, "cat-file", "-e", f"{source.commit}^{{commit}}").returncode == 0:
            return directory
    raise SourceError(
        f"{directories[0]} lacks commit {source.commit}. Run `git fetch {source.url} {source.commit}` in it."
    )


def _download(source: Source, downloads: Path) -> Path:
    directory = downloads / source.commit
    print(f"Downloading {source.url} at {source.commit[:7]}", flush=True)
    for arguments in (["init", "--bare"], ["fetch", "--quiet", "--depth=1", source.url, source.commit]):
        if (done := _git(directory, *arguments)).returncode:
            raise SourceError(
                f"Could not download commit {source.commit} of {source.url} ({_complaint(done)}). "
                "Check the connection, or put a clone that has the commit in a folder and name that with --clones."
            )
    return directory


class Repositories:
    """Finds each source among `clones` or, without those, downloads it once into `downloads`."""

    def __init__(self, clones: Path | None, downloads: Path) -> None:
        self._clones, self._downloads = clones, downloads
        self._directories: dict[Source, Path] = {}

    def read(self, source: Source, path: str) -> bytes:
        if source not in self._directories:
            found = _find_clone(source, self._clones) if self._clones else _download(source, self._downloads)
            self._directories[source] = found
        done = _git(self._directories[source], "cat-file", "blob", f"{source.commit}:{path}")
        if done.returncode:
            raise SourceError(
                f"Cannot read {path} at commit {source.commit[:7]} in {self._directories[source]} "
                f"({_complaint(done)}). Make a complete clone of {source.url} and name its folder with --clones."
            )
        return done.stdout
