"""Says in a sentence when each bad outcome of a study happens."""

from collections.abc import Iterator
from itertools import islice

from sweep.report.survey import Survey
from sweep.results.discovery import discover
from sweep.results.outcomes import bad_outcomes

_MOST_OUTCOMES = 3
_FEWEST_CASES = 100  # fewer can be read off the plots
_AMPLE_CASES = 500_000  # of a larger study, only the first samples are read
_FEWEST_SAMPLES = 512  # but at least this many, at every grid point
_MOST_CASES = 20_000_000  # if that is still more cases than this, there is no search


def sentences(survey: Survey) -> Iterator[str]:
    """Yield the inputs with which each bad outcome arises, and add notes on the search."""
    result = survey.result
    cases = survey.manifest.cases
    if not (survey.has_rows and result.complete) or cases < _FEWEST_CASES:
        return
    samples = survey.manifest.dimensions.get("sample", 1)
    samples_read = min(samples, max(_FEWEST_SAMPLES, samples * _AMPLE_CASES // cases))
    is_cut = samples_read < samples
    for event in islice(bad_outcomes(result), _MOST_OUTCOMES):
        if cases // samples * samples_read > _MOST_CASES:
            survey.notes.append(
                f"With so many cases, this report does not say when {event.words(result)} "
                "happens. sweep discover does."
            )
            continue
        discovery = discover(result, event, samples_read if is_cut else None)
        if not discovery.searched:
            continue
        yield discovery.sentence
        notes = list(discovery.notes)
        if is_cut:
            notes.append(f"It rests on the first {samples_read:,} samples.")
        if notes:
            survey.notes.append(f"On when there is {event.words(result)}: {' '.join(notes)}")
