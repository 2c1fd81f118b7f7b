"""The top-level keys that say how to sample, and which statistics to keep."""

from numbers import Real
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, PlainValidator, StrictBool

from sweep.spec.section import Section


def _probability(value: float) -> float:
    if not 0 < value < 1:
        hint = f" Did you mean {value / 100:g}?" if 1 < value < 100 else ""
        raise ValueError(f"is {value:g}, but must be above 0 and below 1.{hint}")
    if min(value, 1 - value) < 0.999e-9:
        raise ValueError(f"is {value!r}, but must be at least 1e-9 away from 0 and from 1.")
    return value


def _around_the_median(pair: tuple[float, ...]) -> tuple[float, ...]:
    if len(pair) != 2 or not pair[0] < 0.5 < pair[1]:
        raise ValueError(
            f"is {list(pair)}, but must be one probability below 0.5 and one above, "
            "such as [0.1, 0.9]."
        )
    return pair


def _correlation(raw: Any) -> tuple[str, str, float]:
    """Read one entry of ``correlations``: two names and their rank correlation."""
    match raw:
        case [str(first), str(second), Real() as value] if not isinstance(value, bool):
            if not abs(value) <= 1:  # type: ignore[operator]
                raise ValueError(f"has the correlation {value}, but it must be from -1 to 1.")
            return first, second, float(value)
    raise ValueError(
        f"is {raw!r:.80}, but must be two inputs and their rank correlation, as in "
        'correlations = [["price", "fuel_price", 0.6]].'
    )


Finite = Annotated[float, Field(strict=True, allow_inf_nan=False)]
_Probability = Annotated[Finite, AfterValidator(_probability)]
_Correlation = Annotated[tuple[str, str, float], PlainValidator(_correlation)]


class UncertaintyKeys(Section):
    """The keys for sampling, sensitivity analysis and statistics. docs/keys.md lists them."""

    sampler: Literal["sobol", "lhs", "random"] = "sobol"
    correlations: tuple[_Correlation, ...] = ()

    sensitivity: Literal["sobol", "morris", "swings"] | None = None
    groups: dict[str, Annotated[tuple[str, ...], Field(min_length=1)]] | None = None
    second_order: StrictBool = False
    resamples: Annotated[int, Field(strict=True, ge=10, le=10_000)] = 100
    confidence: _Probability = 0.95
    swing: Annotated[tuple[_Probability, ...], AfterValidator(_around_the_median)] = (0.1, 0.9)

    quantiles: Annotated[tuple[_Probability, ...], Field(max_length=99)] = ()
    cvar_level: _Probability = 0.95
    thresholds: dict[str, Finite] = Field(default_factory=dict)
    bins: Annotated[int, Field(strict=True, ge=0, le=1000)] | None = None
    cheapest: str | None = None

    def all_quantiles(self, outputs: tuple[str, ...]) -> tuple[float, ...]:
        """Return the quantiles that the summary of these outputs has beside its usual ones."""
        return self.quantiles

    def changes(self, key: str) -> bool:
        """Whether the study sets ``key`` to something other than its default."""
        return getattr(self, key) != UncertaintyKeys.model_fields[key].default
