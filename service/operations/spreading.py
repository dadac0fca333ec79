"""A forecast as the steps of a job: whole families where they are small, else samples, or blocks.

A step does as much as it can in a short time, and hands back steps for the rest.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from service.forecasting import blocks, tally
from service.forecasting.batch import Pipeline, Placed
from service.forecasting.blocks import Block, Outcome, Sample
from service.forecasting.preparing import Prepared, Row
from service.forecasting.tally import Tallies
from service.formats.outputs import writing
from service.formats.outputs.output import Output
from service.formats.outputs.settings import WriteSettings
from service.operations.base import Split, chunks
from service.series.sums.families import Family

_LONGEST_STEP = 2000
Step = tuple[Callable[[], "Done"], int]


@dataclass
class Done:
    """Families are known by the place of their first series."""

    parts: list[writing.Part] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    sums: dict[int, Prepared] = field(default_factory=dict)
    tallies: defaultdict[int, Tallies] = field(default_factory=lambda: defaultdict(Tallies))


@dataclass(frozen=True)
class Job:
    pipeline: Pipeline
    how: WriteSettings
    tags: list[str]
    each: float
    """The work of one series."""

    def begin(self, families: list[Family], settled: list[Placed]) -> Split:
        small = [family for family in families if self._is_short(len(family.members))]
        large = [family for family in families if not self._is_short(len(family.members))]
        steps: list[Step] = [(partial(self._prepare, family), 0) for family in large]
        for some in chunks(small, self.each * sum(len(family.members) for family in small)):
            steps.append((partial(self._whole, some), sum(len(one.members) for one in some)))
        return Split([*steps], partial(self._next, self._written(settled)))

    def _is_short(self, rows: int) -> bool:
        return rows * self.each <= _LONGEST_STEP

    def _written(self, results: Iterable[Placed]) -> Done:
        return Done([writing.write_part(results, self.how, self.tags)])

    def _whole(self, families: Sequence[Family]) -> Done:
        return self._written(self.pipeline.run(families))

    def _prepare(self, family: Family) -> Done:
        prepared, key = self.pipeline.prepare(family), next(iter(family.members))
        samples = blocks.samples(self.pipeline.task, prepared.rows)
        # Every step hands back tallies, and all of them must fit into the step that joins them.
        steps = sum(
            1 if self._is_short(len(s.rows)) else len(chunks(s.rows, self.each * len(s.rows)))
            for s in samples
        )
        if steps * sum(prepared.sizes) > 2 * tally.MOST_BYTES:
            return Done(steps=[(partial(self._unspread, prepared), len(family.members))])
        done = Done(sums={key: replace(prepared, rows=[])})
        for sample in samples:
            share = _sent(sample.rows) if self._is_short(len(sample.rows)) else 0
            done.steps.append((partial(self._learn, key, sample), share))
        return done

    def _unspread(self, prepared: Prepared) -> Done:
        return self._written(self.pipeline.run_prepared(prepared))

    def _learn(self, key: int, sample: Sample) -> Done:
        learned, failed = self.pipeline.learn(sample)
        if self._is_short(len(sample.rows)):
            return self._forecast(key, learned, failed)
        done = self._forecast(key, [], failed)
        for some in chunks(learned, self.each * len(sample.rows)):
            share = sum(_sent(block.rows) for block in some)
            done.steps.append((partial(self._forecast, key, some, []), share))
        return done

    def _forecast(self, key: int, learned: Sequence[Block], failed: list[Outcome]) -> Done:
        done = self._written(self.pipeline.forecast(learned, failed, tallies := Tallies()))
        done.tallies[key] = tallies
        return done

    def _add_up(self, prepared: Prepared, tallies: Tallies) -> Done:
        return self._written(self.pipeline.add_up(prepared, tallies, range(len(prepared.sums))))

    def _next(self, done: Done, results: list[Done]) -> Output | Split:
        steps = [step for result in results for step in result.steps]
        for result in results:
            done.parts += result.parts
            done.sums |= result.sums
            for key, tallies in result.tallies.items():
                done.tallies[key].merge(tallies)
        if not steps:
            waiting = [(one, done.tallies[key]) for key, one in done.sums.items() if one.sums]
            steps, done = [(partial(self._add_up, *pair), 0) for pair in waiting], Done(done.parts)
        return (
            Split([*steps], partial(self._next, done))
            if steps
            else writing.join(done.parts, self.how)
        )


def _sent(rows: list[Row]) -> int:
    return sum(row.slot is not None for row in rows)
