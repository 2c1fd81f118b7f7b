"""How cases are numbered, and cut into batches and chunks.

Cases run in C order over (grid axes..., row, sample, run, technology). A *point* is one place
in the grid and the table; a *run* is one of the evaluations that a sensitivity design makes for
each sample. A *block* is evaluated in one call, and a *chunk* is a run of blocks in one file.
Axes of names, such as the scenario, come first. No block crosses from one name to the next,
unless the names are those of series, such as sites, and the block holds all the cases of each.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import prod

import numpy as np

# Bounds the task graph and the number of files, however many cases there are.
MOST_CHUNKS = 4096


@dataclass(frozen=True)
class CaseBlock:
    """Either all the samples of some points, or some of the samples of one point."""

    points: range
    samples: range


@dataclass(frozen=True, eq=False)
class Layout:
    """The dimensions of a study's cases, and their division into blocks and chunks."""

    axes: Mapping[str, np.ndarray]  # the grid, then "row" (from 0) if there is a table
    samples: int  # 1 if nothing is random
    runs: int  # 1 without a sensitivity design
    technologies: tuple[str, ...]
    random: bool  # whether any input is drawn
    batch_size: int  # the most entries that a block should have
    words: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # of columns of names
    series: tuple[str, ...] = ()  # the axes that are dimensions of time series

    @cached_property
    def points(self) -> int:
        """The number of points: the product of the lengths of the axes."""
        return prod(len(values) for values in self.axes.values())

    @property
    def named(self) -> list[str]:
        """The axes whose values are names, such as the scenario."""
        return [name for name in self.axes if name in self.words]

    @cached_property
    def points_per_name(self) -> int:
        """The number of points that have the same name on each axis of names."""
        return self.points // prod(len(self.axes[name]) for name in self.named)

    @property
    def width(self) -> int:
        """The number of cases for each entry of a batch: one for each technology, or 1."""
        return len(self.technologies) or 1

    @property
    def cases(self) -> int:
        return self.points * self.samples * self.runs * self.width

    @cached_property
    def _samples_per_block(self) -> int:
        most = max(1, self.batch_size // self.runs)
        # A power of two keeps each block of a Sobol sequence balanced.
        return self.samples if self.samples <= most else 1 << (most.bit_length() - 1)

    @cached_property
    def _points_per_block(self) -> int:
        most = max(1, self.batch_size // (self.samples * self.runs))
        return most if most < self.points_per_name else most - most % self.points_per_name

    @cached_property
    def _points_per_section(self) -> int:
        """The number of consecutive points whose end no block may cross."""
        if self._points_per_block < self.points_per_name:
            return self.points_per_name
        sites = prod(len(self.axes[name]) for name in self.named if name in self.series)
        return self.points_per_name * sites

    @cached_property
    def _blocks_per_point(self) -> int:
        return -(-self.samples // self._samples_per_block)

    @cached_property
    def _blocks_per_section(self) -> int:
        return -(-self._points_per_section // self._points_per_block) * self._blocks_per_point

    @cached_property
    def blocks(self) -> int:
        return self.points // self._points_per_section * self._blocks_per_section

    @cached_property
    def _blocks_per_chunk(self) -> int:
        return -(-self.blocks // MOST_CHUNKS)

    @property
    def chunks(self) -> int:
        return -(-self.blocks // self._blocks_per_chunk)

    def block(self, number: int) -> CaseBlock:
        """Return the points and samples of the block with this number."""
        section, number = divmod(number, self._blocks_per_section)
        point_block, sample_block = divmod(number, self._blocks_per_point)
        first_point = section * self._points_per_section
        point = first_point + point_block * self._points_per_block
        sample = sample_block * self._samples_per_block
        return CaseBlock(
            range(
                point,
                min(point + self._points_per_block, first_point + self._points_per_section),
            ),
            range(sample, min(sample + self._samples_per_block, self.samples)),
        )

    def blocks_of(self, chunk: int) -> Iterator[CaseBlock]:
        """Return the blocks of a chunk, in order."""
        return map(self.block, self._block_numbers(chunk))

    def _block_numbers(self, chunk: int) -> range:
        first = chunk * self._blocks_per_chunk
        return range(first, min(first + self._blocks_per_chunk, self.blocks))

    def cases_of(self, block: CaseBlock) -> range:
        """Return the numbers of a block's cases, which are consecutive."""
        cases_per_sample = self.runs * self.width
        first = (block.points.start * self.samples + block.samples.start) * cases_per_sample
        return range(first, first + len(block.points) * len(block.samples) * cases_per_sample)

    def cases_of_chunk(self, chunk: int) -> range:
        numbers = self._block_numbers(chunk)
        first, last = (self.cases_of(self.block(numbers[end])) for end in (0, -1))
        return range(first.start, last.stop)

    def coordinates(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """Return the value of each axis at each of ``points``."""
        if not self.axes:
            return {}
        indices = np.unravel_index(points, [len(values) for values in self.axes.values()])
        return {
            name: self.axes[name][index] for name, index in zip(self.axes, indices, strict=True)
        }
