"""A result folder on any fsspec file system. Files appear in it whole or not at all."""

import os
import shutil
from collections.abc import Iterable, Mapping
from contextlib import suppress
from copy import copy
from hashlib import file_digest
from typing import Any
from uuid import uuid4

import fsspec
import xxhash
from fsspec import AbstractFileSystem
from fsspec.asyn import AsyncFileSystem
from fsspec.implementations.local import LocalFileSystem

from sweep.errors import InputError
from sweep.results.manifest import MANIFEST, FileMark, Manifest, parse_manifest

_LIVE = "live"  # a marker in a staging folder; once it is gone, nothing is published from there


class Location:
    """A result folder. Methods take the names of files relative to its root.

    A ``stage`` is a run's own staging folder within it. With ``for_a_run``, a URL is refused if
    results cannot be written there.
    """

    def __init__(
        self,
        folder: str | os.PathLike[str],
        options: Mapping[str, Any] | None = None,
        for_a_run: bool = False,
    ) -> None:
        self.name = os.fspath(folder)
        if not self.name:
            raise InputError("The name of the result folder is empty.")
        try:
            if "://" in self.name:
                if for_a_run:
                    _check_protocol(self.name)
                options = {"use_listings_cache": False, **(options or {})}
                self.fs, root = fsspec.url_to_fs(self.name, **options)
            else:  # taken as it is, whatever characters it holds
                self.fs, root = LocalFileSystem(), os.path.abspath(os.path.expanduser(self.name))
        except InputError:
            raise
        except (ImportError, ValueError) as error:
            raise InputError(f"{self.name} cannot be opened: {error}") from None
        self.root: str = root.rstrip("/")
        self.local = isinstance(self.fs, LocalFileSystem)

    def path(self, name: str) -> str:
        return f"{self.root}/{name}"

    def inside(self, folder: str) -> "Location":
        """Return a subfolder, which messages still call by this folder's name."""
        inner = copy(self)
        inner.root = self.path(folder)
        return inner

    def duplicate(self, source: str, target: str, stage: str) -> None:
        """Atomically replace ``target`` by a copy of ``source``, or by a hard link if possible."""
        if not self.local:
            self.fs.cp_file(self.path(source), self.path(target))
            return
        staged = self.path(f"{stage}/.{uuid4().hex}.tmp")
        try:
            os.link(self.path(source), staged)
        except OSError:
            shutil.copyfile(self.path(source), staged)
        os.replace(staged, self.path(target))

    def exists(self, name: str) -> bool:
        return bool(self.fs.exists(self.path(name)))

    def read(self, name: str) -> bytes:
        with self.fs.open(self.path(name), "rb") as file:
            return bytes(file.read())

    def manifest(self) -> Manifest:
        return parse_manifest(self.read(MANIFEST), self.name)

    def sizes(self, folder: str = "") -> dict[str, int]:
        """Return the size of each entry of a subfolder, by its name relative to the root."""
        try:
            entries = self.fs.ls(self.path(folder), detail=True)
        except (FileNotFoundError, NotADirectoryError):
            return {}
        prefix = f"{folder}/" if folder else ""
        return {
            prefix + entry["name"].rstrip("/").rpartition("/")[2]: entry["size"]
            for entry in entries
        }

    def flaws(self, files: Mapping[str, FileMark], hashed: bool) -> dict[str, str]:
        """Return what is wrong with each of the files that is missing or has changed."""
        sizes: dict[str, int] = {}
        for folder in {name.rpartition("/")[0] for name in files}:
            sizes |= self.sizes(folder)
        flaws = {}
        for name, (size, digest) in files.items():
            if name not in sizes:
                flaws[name] = "is missing"
            elif sizes[name] != size:
                flaws[name] = f"has {sizes[name]:,} bytes in place of {size:,}"
            elif hashed and self._hash(name) != digest:
                flaws[name] = "has changed since it was written"
        return flaws

    def _hash(self, name: str) -> str:
        with self.fs.open(self.path(name), "rb") as file:
            return file_digest(file, xxhash.xxh3_64).hexdigest()

    def make_folder(self, name: str) -> None:
        # An object store has no folders, and its library would create a mistyped bucket.
        if not self.fs.async_impl:
            self.fs.mkdirs(self.path(name), exist_ok=True)

    def make_live(self, stage: str) -> None:
        """Mark a staging folder as belonging to a run that is still going."""
        self.fs.pipe_file(self.path(f"{stage}/{_LIVE}"), b"")

    def is_live(self, stage: str) -> bool:
        return self.exists(f"{stage}/{_LIVE}")

    def remove(self, names: Iterable[str]) -> None:
        for name in names:
            with suppress(FileNotFoundError):
                self.fs.rm_file(self.path(name))

    def remove_tree(self, name: str) -> None:
        if self.local:
            shutil.rmtree(self.path(name), ignore_errors=True)
            return
        for path in self.fs.find(self.path(name)):
            with suppress(FileNotFoundError):
                self.fs.rm_file(path)
        with suppress(OSError):
            self.fs.rmdir(self.path(name))

    def free_bytes(self) -> float:
        return shutil.disk_usage(self.root).free if self.local else float("inf")


def _check_protocol(url: str) -> None:
    """Refuse a file system that cannot copy files, before any connection is made.

    The message leaves out the URL, which may hold a password.
    """
    protocol = url.rpartition("::")[2].partition("://")[0]
    kind = fsspec.get_filesystem_class(protocol)
    base, method = (
        (AsyncFileSystem, "_cp_file") if kind.async_impl else (AbstractFileSystem, "cp_file")
    )
    if getattr(kind, method) is getattr(base, method):
        raise InputError(
            f"Results cannot be written to {protocol}://, which cannot copy a finished file into "
            "place. Use a local folder and upload it afterwards, or an object store such as s3://."
        )


class StagedFile:
    """A file that is written under a temporary name, hashed on the way, and moved into place."""

    def __init__(self, location: Location, stage: str, name: str) -> None:
        self._location, self._stage, self.name = location, stage, name
        self._staged = location.path(f"{stage}/.{uuid4().hex}.tmp".lstrip("/"))
        self._file = location.fs.open(self._staged, "wb")
        self._digest = xxhash.xxh3_64()
        self._size = 0
        self.closed = False

    def write(self, data: Any) -> None:
        if not self.closed:  # an abandoned Parquet writer still offers its footer
            self._digest.update(data)
            self._file.write(data)
            self._size += len(data)

    def publish(self, durable: bool = False) -> FileMark:
        """Move the file into place, and return its size and hash.

        ``durable`` waits for the disk first. The manifest needs that, as no hash protects it.
        """
        if durable and self._location.local:
            self._file.flush()
            os.fsync(self._file.fileno())
        self._file.close()
        target = self._location.path(self.name)
        if self._location.local:
            os.replace(self._staged, target)
        else:
            self._check_upload()
            self._location.fs.cp_file(self._staged, target)
            self._location.fs.rm_file(self._staged)
        self.closed = True
        return self._size, self._digest.hexdigest()

    def _check_upload(self) -> None:
        """Raise OSError if the upload is short, or if the run that staged it is over.

        A later run removes the staging folder, so a copy that is delayed past this check fails too.
        """
        location = self._location
        if self._stage and not location.is_live(self._stage):
            raise OSError(f"The run that staged {self.name} in {location.name} is over.")
        if (size := location.fs.size(self._staged)) != self._size:
            raise OSError(f"{location.name} took {size:,} of {self._size:,} bytes of {self.name}.")

    def __enter__(self) -> "StagedFile":
        return self

    def __exit__(self, *_: object) -> None:
        if not self.closed:
            self.closed = True
            with suppress(OSError):
                self._file.close()
            with suppress(OSError):
                self._location.fs.rm_file(self._staged)
