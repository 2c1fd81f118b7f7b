"""Runs a model's stage on the workers, with a journal that is kept in the result folder."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from sweep.engine.chunk import Receipt, Tally
from sweep.engine.receipts import RECEIPTS, Receipts
from sweep.engine.scheduling import Execute
from sweep.models.stage import Journal, NamedArrays, Stage, StageResult

# The journal is stored as a receipt, so it is checked against the study and removed like one.
_JOURNAL = f"{RECEIPTS}/stage.npz"


def run_stage(
    stage: Stage, execute: Execute, receipts: Receipts | None, progress: bool
) -> StageResult:
    """Run a stage, going on from the journal of an interrupted run if the folder has one."""
    journal = Journal(_read(receipts), partial(_write, receipts)) if receipts else Journal()

    def workers(
        task: Callable[[int], NamedArrays],
        numbers: Sequence[int],
        collect: Callable[[int, NamedArrays], None],
    ) -> None:
        def collect_receipt(receipt: Receipt) -> None:
            collect(receipt.chunk, receipt.state or {})

        execute(partial(_as_receipt, task), numbers, collect_receipt)

    result = stage.run(workers, journal, progress)
    journal.save()  # so that a run which is killed during the cases repeats none of the stage
    return result


def _as_receipt(task: Callable[[int], NamedArrays], number: int) -> Receipt:
    return Receipt(number, Tally(), state=task(number))


def _read(receipts: Receipts) -> dict[str, NamedArrays]:
    """Return the entries of the folder's journal. A missing or damaged journal has none."""
    entries: dict[str, NamedArrays] = {}
    if stored := receipts.read(_JOURNAL):
        receipt, _ = stored
        for key, array in (receipt.state or {}).items():
            entry, _colon, name = key.partition(":")
            entries.setdefault(entry, {})[name] = array
    return entries


def _write(receipts: Receipts, entries: Mapping[str, NamedArrays]) -> None:
    arrays = {
        f"{entry}:{name}": array
        for entry, named_arrays in entries.items()
        for name, array in named_arrays.items()
    }
    receipts.write(_JOURNAL, Receipt(0, Tally(), state=arrays))
