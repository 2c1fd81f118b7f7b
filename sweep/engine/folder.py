"""The store of a run with a folder: claim it, find what is missing, and finish it."""

import os
from contextlib import ExitStack, suppress
from typing import Self
from uuid import uuid4

from sweep.cases.layout import MOST_CHUNKS
from sweep.engine.chunk import Receipt, RunEnded
from sweep.engine.environment import made_with, noting_others
from sweep.engine.extension import WAYS_OUT, Extension, discard, extension_of, put_in_place
from sweep.engine.footprint import Footprint
from sweep.engine.job import Job
from sweep.engine.kept import OtherValues
from sweep.engine.lock import locked
from sweep.engine.parquet import ROW_GROUP, parquet_writer
from sweep.engine.parts import PartDestination
from sweep.engine.receipts import RECEIPTS, WORK, Ledger, Receipts, receipt_file
from sweep.errors import InputError
from sweep.results.location import Location, StagedFile
from sweep.results.manifest import (
    EXTENSION,
    MANIFEST,
    DamagedManifest,
    FileMark,
    Manifest,
    summary_file,
)
from sweep.results.stored import Contents, finished_extension, folder_contents, retire_report
from sweep.sizes import in_words

_STAGES = f"{WORK}/staged"


class FolderStore:
    """Entering it locks the folder and sets ``missing``, the chunks that are still to do.

    If the study has more samples than the folder's, it sets ``extension`` instead.
    """

    def __init__(self, job: Job, manifest: Manifest, location: Location, overwrite: bool) -> None:
        self._job, self._manifest, self._overwrite = job, manifest, overwrite
        self._location = location
        self.extension: Extension | None = None
        self._stage = f"{_STAGES}/{uuid4().hex}"
        self._chunks = range(job.layout.chunks)
        self.missing = list(self._chunks)
        self.receipts = receipts = Receipts(self._location, self._stage, manifest.fingerprint())
        self._ledger = Ledger(receipts, job.analysis.merge)
        self.destination = PartDestination(receipts, job.schemas, tuple(manifest.axes))

    @property
    def finished(self) -> bool:
        return not self.missing and bool(self._manifest.files)

    def __enter__(self) -> Self:
        location = self._location
        with ExitStack() as stack:
            try:
                self._refuse_foreign_files()
                location.make_folder(WORK)
                self._check_held = stack.enter_context(locked(location))
            except (PermissionError, NotADirectoryError, FileExistsError) as error:
                cause = error.strerror or error
                raise InputError(f"{location.name} cannot hold results: {cause}.") from None
            # A lease can lapse, and the other stages are then those of this run's successor.
            stack.callback(location.remove_tree, _STAGES if location.local else self._stage)
            self._claim()
            self._held = stack.pop_all()
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        location = self._location
        with self._held:
            if isinstance(error, OtherValues):
                discard(location)
            if isinstance(error, OSError) and not location.is_live(self._stage):
                raise RunEnded(
                    f"{location.name} is no longer this run's: it was removed, or another run "
                    "took it over while this one was suspended or cut off."
                ) from error

    def _refuse_foreign_files(self) -> None:
        """Checked before anything is written: a run replaces only what a run wrote."""
        location, ours = self._location, self._manifest
        present = location.sizes()
        if WORK in present and MANIFEST in present:
            return
        if MANIFEST in present:
            location.manifest()
        else:
            self._refuse_to_replace(_entries(ours))

    def _refuse_to_replace(self, names: set[str]) -> None:
        location = self._location
        for name in sorted(location.sizes().keys() & names):
            if name.endswith(".parquet") or location.sizes(name):
                raise InputError(
                    f"{location.name} already holds {name}, and no {MANIFEST} says that a "
                    "run wrote it. Move it away, or choose another folder."
                )

    def _claim(self) -> None:
        location = self._location
        self._check_held()
        # This ends an earlier run's leave to write. What it staged meanwhile goes the second time.
        for _ in range(2):
            location.remove_tree(_STAGES)
        if self._overwrite or not location.exists(MANIFEST):
            self._drop_extension()
        elif finished_extension(location):
            self._adopt_extension()
        elif not location.exists(f"{EXTENSION}/{MANIFEST}"):
            discard(location)
        earlier = self._earlier()
        if earlier is not None and not self._overwrite:
            self.extension = extension_of(location, earlier, self._job, self._manifest)
            if self.extension is not None:
                self._refuse_to_replace(_entries(self._manifest) - _entries(earlier))
                self._open_stage()
                return
        if earlier is None:
            self._check_space(0)
        elif self._overwrite:
            self._clear(earlier)
        else:
            self._resume(earlier)
            self._check_space(0)
        for folder in (RECEIPTS, *self._manifest.row_tables):
            location.make_folder(folder)
        self._open_stage()
        if earlier is not None and self.missing and not self._manifest.files:  # not a repair
            retire_report(location)
        if self.missing:
            self._write_manifest(self._manifest.model_copy(update={"complete": False}))

    def _open_stage(self) -> None:
        self._check_held()
        self._location.make_folder(self._stage)
        self._location.make_live(self._stage)

    def _adopt_extension(self) -> None:
        self._open_stage()
        put_in_place(self._location, self._stage)

    def _drop_extension(self) -> None:
        """A complete one may have put files in the folder that only its manifest lists."""
        if finished_extension(self._location) and self._location.exists(MANIFEST):
            with suppress(DamagedManifest, FileNotFoundError):
                self._adopt_extension()
        discard(self._location)

    def extending(self, extension: Extension) -> "FolderStore":
        """The store of the larger result. It takes up an unfinished one, if that is the same."""
        inner = self._location.inside(EXTENSION)
        try:
            same = inner.manifest().fingerprint() == extension.manifest.fingerprint()
        except (OSError, InputError):
            same = False
        if not same:
            discard(self._location)
        return FolderStore(extension.job, extension.manifest, inner, overwrite=False)

    def finish_extension(self) -> Contents:
        self._adopt_extension()
        return folder_contents(self._location, self._location.manifest())

    def _earlier(self) -> Manifest | None:
        if not self._location.exists(MANIFEST):
            return None
        try:
            return self._location.manifest()
        except DamagedManifest as error:
            if not self._overwrite:
                raise InputError(f"{error} Start afresh with --overwrite.") from None
            # What the earlier run wrote is unknown: take any part of the tables written now.
            return self._manifest.model_copy(update={"chunk_starts": [0] * MOST_CHUNKS})

    def _clear(self, earlier: Manifest) -> None:
        location = self._location
        self._refuse_to_replace(_entries(self._manifest) - _entries(earlier))
        sizes = location.sizes()
        for table in earlier.row_tables:
            sizes |= location.sizes(table)
        written = [name for name in earlier.all_files() if name in sizes]
        self._check_space(sum(sizes[name] for name in written))
        self._check_held()
        location.remove_tree(RECEIPTS)
        location.remove(written)
        if location.local:
            for table in earlier.row_tables:
                with suppress(OSError):  # it stays if it holds the user's own files
                    os.rmdir(location.path(table))

    def _resume(self, earlier: Manifest) -> None:
        location, ours = self._location, self._manifest
        if reason := earlier.difference(ours):
            raise InputError(f"{location.name} holds {reason}. {WAYS_OUT}")
        flawed = location.flaws(earlier.files, hashed=True)
        if earlier.complete and not flawed:
            self._manifest, self.missing = earlier, []
            return
        releases = earlier.release(), ours.release()
        if releases[0] != releases[1] or earlier.chunk_starts != ours.chunk_starts:
            raise InputError(
                f"{location.name} holds unfinished results of energy-sweep {releases[0]}, which "
                f"{releases[1]} cannot continue. {WAYS_OUT}"
            )
        if earlier.files and not flawed.keys() & {*earlier.summary_files()}:
            # The summaries stand, so only the damaged parts are written again.
            self._manifest = earlier.model_copy(update={"files": dict(earlier.files)})
            self.missing = [n for n in self._chunks if flawed.keys() & {*ours.chunk_files(n)}]
            return
        self.missing = self._ledger.recover(self._chunks, ours.chunk_files)
        if len(self.missing) < len(self._chunks):
            self._ledger.totals.tally.made_with |= made_with(earlier)

    def _check_space(self, freed: int) -> None:
        if not self.missing:
            return
        footprint = Footprint(self._job, self._manifest)
        done = 1 - len(self.missing) / len(self._chunks)
        need = footprint.on_disk() - done * footprint.parts()
        free = self._location.free_bytes() + freed
        if need > free:
            raise InputError(
                f"The results need about {in_words(need)}, and the disk of {self._location.name} "
                f'has {in_words(free)} free. Set store = "summary" to keep statistics only, ask '
                "for fewer cases or outputs, or choose a folder on a larger disk."
            )

    def collect(self, receipt: Receipt) -> None:
        if self._manifest.files:  # a repair
            self._manifest.files.update(receipt.files)
            self._manifest = noting_others(self._manifest, receipt.tally.made_with)
            self.destination.check_live()
            self._location.remove([receipt_file(receipt.chunk)])
        else:
            self._ledger.add(receipt)

    def finish(self, job: Job) -> Contents:
        if self._manifest.files:
            manifest = self._manifest.model_copy(update={"complete": True})
        else:
            manifest = self._summarise(job)
        if self.missing or not self._manifest.complete:
            self._write_manifest(manifest)
        if self._location.is_live(self._stage):
            self._location.remove_tree(RECEIPTS)
        return folder_contents(self._location, manifest)

    def _summarise(self, job: Job) -> Manifest:
        self._ledger.fold()
        totals = self._ledger.totals
        summaries: dict[str, FileMark] = {}
        for name, table in job.summaries(totals.state).items():
            with StagedFile(self._location, self._stage, summary_file(name)) as file:
                with parquet_writer(file, table.schema) as writer:
                    writer.write_table(table, row_group_size=ROW_GROUP)
                summaries[file.name] = file.publish()
        return totals.completed(self._manifest, summaries)

    def _write_manifest(self, manifest: Manifest) -> None:
        with StagedFile(self._location, self._stage, MANIFEST) as file:
            file.write(manifest.to_bytes())
            file.publish(durable=True)


def _entries(manifest: Manifest) -> set[str]:
    return {*manifest.summary_files(), *manifest.row_tables}
