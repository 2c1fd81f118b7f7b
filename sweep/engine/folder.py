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
from sweep.engine.receipts import RECEIPTS, WORK, FolderTotals, Receipts, receipt_file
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

# Each run writes its unfinished files in a staging folder of its own, inside this one. A worker may
# write only while its run's staging folder is live.
_STAGING_FOLDERS = f"{WORK}/staged"


class FolderStore:
    """Holds a run's rows and totals in a result folder.

    Entering the store locks the folder and sets ``missing``, the chunks that are still to do. If
    the study has more samples than the folder's, it sets ``extension`` instead.
    """

    def __init__(self, job: Job, manifest: Manifest, location: Location, overwrite: bool) -> None:
        self._job = job
        self._manifest = manifest
        self._overwrite = overwrite
        self._location = location
        self.extension: Extension | None = None
        self._staging = f"{_STAGING_FOLDERS}/{uuid4().hex}"
        self._chunks = range(job.layout.chunks)
        self.missing = list(self._chunks)
        self.receipts = receipts = Receipts(self._location, self._staging, manifest.fingerprint())
        self._folder_totals = FolderTotals(receipts, job.analysis.merge)
        self.destination = PartDestination(receipts, job.schemas, tuple(manifest.axes))

    @property
    def finished(self) -> bool:
        """Whether the folder held the whole result before this run."""
        return not self.missing and self._has_summaries

    @property
    def _has_summaries(self) -> bool:
        """Whether an earlier run finished the result, so that at most damaged parts are missing."""
        return bool(self._manifest.files)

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
            # A lease can lapse, and the other staging folders then belong to a later run.
            stack.callback(
                location.remove_tree, _STAGING_FOLDERS if location.local else self._staging
            )
            self._claim()
            self._held = stack.pop_all()
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        location = self._location
        with self._held:
            if isinstance(error, OtherValues):
                discard(location)
            if isinstance(error, OSError) and not location.is_live(self._staging):
                raise RunEnded(
                    f"{location.name} is no longer this run's: it was removed, or another run "
                    "took it over while this one was suspended or cut off."
                ) from error

    def _refuse_foreign_files(self) -> None:
        """Refuse a folder in which the run would replace files that no run wrote."""
        location = self._location
        ours = self._manifest
        present = location.sizes()
        if WORK in present and MANIFEST in present:
            return
        if MANIFEST in present:
            location.manifest()
        else:
            self._refuse_to_replace(_top_level_names(ours))

    def _refuse_to_replace(self, names: set[str]) -> None:
        """Raise InputError if any of these files exists, or any of these folders holds files."""
        location = self._location
        for name in sorted(location.sizes().keys() & names):
            if name.endswith(".parquet") or location.sizes(name):
                raise InputError(
                    f"{location.name} already holds {name}, and no {MANIFEST} says that a "
                    "run wrote it. Move it away, or choose another folder."
                )

    def _claim(self) -> None:
        """Take the locked folder over: start afresh, resume, repair or prepare an extension."""
        location = self._location
        self._check_held()
        # The first removal stops an earlier run's workers from writing. The second removes
        # whatever they staged during the first.
        for _ in range(2):
            location.remove_tree(_STAGING_FOLDERS)
        if self._overwrite or not location.exists(MANIFEST):
            self._drop_extension()
        elif finished_extension(location):
            self._adopt_extension()
        elif not location.exists(f"{EXTENSION}/{MANIFEST}"):
            discard(location)
        earlier = self._earlier_manifest()
        if earlier is not None and not self._overwrite:
            self.extension = extension_of(location, earlier, self._job, self._manifest)
            if self.extension is not None:
                self._refuse_to_replace(
                    _top_level_names(self._manifest) - _top_level_names(earlier)
                )
                self._open_staging()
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
        self._open_staging()
        if earlier is not None and self.missing and not self._has_summaries:
            retire_report(location)
        if self.missing:
            self._write_manifest(self._manifest.model_copy(update={"complete": False}))

    def _open_staging(self) -> None:
        """Make this run's staging folder, which allows its workers to write."""
        self._check_held()
        self._location.make_folder(self._staging)
        self._location.make_live(self._staging)

    def _adopt_extension(self) -> None:
        """Replace the folder's result by that of its complete extension."""
        self._open_staging()
        put_in_place(self._location, self._staging)

    def _drop_extension(self) -> None:
        """Remove any extension, before the folder is started afresh.

        A complete extension may have put files in the folder that only its own manifest lists. So
        it is adopted first, and those files are then cleared with the rest.
        """
        if finished_extension(self._location) and self._location.exists(MANIFEST):
            with suppress(DamagedManifest, FileNotFoundError):
                self._adopt_extension()
        discard(self._location)

    def extending(self, extension: Extension) -> "FolderStore":
        """Return the store of the larger result, which resumes if it was begun for this study."""
        inner = self._location.inside(EXTENSION)
        try:
            same = inner.manifest().fingerprint() == extension.manifest.fingerprint()
        except (OSError, InputError):
            same = False
        if not same:
            discard(self._location)
        return FolderStore(extension.job, extension.manifest, inner, overwrite=False)

    def finish_extension(self) -> Contents:
        """Put the finished larger result in place of the folder's, and return it."""
        self._adopt_extension()
        return folder_contents(self._location, self._location.manifest())

    def _earlier_manifest(self) -> Manifest | None:
        """Return the manifest that an earlier run left in the folder, if there is one."""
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
        """Remove the files of an earlier run, and leave all others."""
        location = self._location
        self._refuse_to_replace(_top_level_names(self._manifest) - _top_level_names(earlier))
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
        """Find the chunks that an earlier run of the same study left undone or damaged."""
        location = self._location
        ours = self._manifest
        if reason := earlier.difference(ours):
            raise InputError(f"{location.name} holds {reason}. {WAYS_OUT}")
        flawed = location.flaws(earlier.files, hashed=True)
        if earlier.complete and not flawed:
            self._manifest = earlier
            self.missing = []
            return
        if earlier.release() != ours.release() or earlier.chunk_starts != ours.chunk_starts:
            raise InputError(
                f"{location.name} holds unfinished results of energy-sweep {earlier.release()}, "
                f"which {ours.release()} cannot continue. {WAYS_OUT}"
            )
        if earlier.files and not flawed.keys() & {*earlier.summary_files()}:
            # The summaries stand, so only the damaged parts are written again.
            self._manifest = earlier.model_copy(update={"files": dict(earlier.files)})
            self.missing = [n for n in self._chunks if flawed.keys() & {*ours.chunk_files(n)}]
            return
        self.missing = self._folder_totals.recover(self._chunks, ours.chunk_files)
        if len(self.missing) < len(self._chunks):
            self._folder_totals.totals.tally.made_with |= made_with(earlier)

    def _check_space(self, freed: int) -> None:
        """Raise InputError if the rest of the result will not fit after ``freed`` bytes go."""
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
        """Take in a chunk that a worker has written."""
        if self._has_summaries:
            self._manifest.files.update(receipt.files)
            self._manifest = noting_others(self._manifest, receipt.tally.made_with)
            self.destination.check_live()
            self._location.remove([receipt_file(receipt.chunk)])
        else:
            self._folder_totals.add(receipt)

    def finish(self, job: Job) -> Contents:
        """Complete the folder and return the result. ``job`` ran the chunks, after any stage."""
        if self._has_summaries:
            manifest = self._manifest.model_copy(update={"complete": True})
        else:
            manifest = self._summarise(job)
        if self.missing or not self._manifest.complete:
            self._write_manifest(manifest)
        if self._location.is_live(self._staging):
            self._location.remove_tree(RECEIPTS)
        return folder_contents(self._location, manifest)

    def _summarise(self, job: Job) -> Manifest:
        """Write the summary tables, and return the manifest of the complete result."""
        self._folder_totals.fold()
        totals = self._folder_totals.totals
        summaries: dict[str, FileMark] = {}
        for name, table in job.summaries(totals.state).items():
            with StagedFile(self._location, self._staging, summary_file(name)) as file:
                with parquet_writer(file, table.schema) as writer:
                    writer.write_table(table, row_group_size=ROW_GROUP)
                summaries[file.name] = file.publish()
        return totals.completed(self._manifest, summaries)

    def _write_manifest(self, manifest: Manifest) -> None:
        with StagedFile(self._location, self._staging, MANIFEST) as file:
            file.write(manifest.to_bytes())
            file.publish(durable=True)


def _top_level_names(manifest: Manifest) -> set[str]:
    """Return the names of the files and folders that hold a result's tables."""
    return {*manifest.summary_files(), *manifest.row_tables}
