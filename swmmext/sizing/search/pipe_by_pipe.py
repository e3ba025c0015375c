"""The usual design: each pipe alone carries its peak flow at its own slope, with no backwater."""

import numpy as np

from swmmext.arrays import Array
from swmmext.inp.network import Network
from swmmext.sizing.problem.options import Design, Options
from swmmext.sizing.search.drainage import Drainage, trace
from swmmext.sizing.search.trials import Trial, Trials

AMPLE = 1.5  # spare capacity of the network in which the design flows are measured
MOST_PROBES = 3
# The flows are multiplied by these in turn. The last gives the largest pipes that fit.
SCALES = (1.1, 1.25, 1.5, 2.0, 3.0, 5.0, 10.0, np.inf)


def bed_slopes(options: Options, drainage: Drainage) -> Array:
    """Along the flow, which may be against the way that a pipe is drawn."""
    return np.array([-pipe.slope if drainage.reverse[pipe.index] else pipe.slope for pipe in options.pipes])


class PipeByPipe:
    """The design flows, and the law's closed form for them."""

    def __init__(self, trials: Trials, network: Network, first: Trial) -> None:
        """An undersized network floods and hides its flows, so they are measured in an ample one."""
        self._trials, self._options, self._network = trials, trials.options, network
        self._measure(first)
        sizes = np.zeros_like(self._options.counts)
        for _ in range(max(1, min(MOST_PROBES, trials.left // 4))):
            sizes = np.maximum(sizes, self.design(AMPLE, self.by_group[-1]).sizes)
            probe = trials.one(self._options.design(sizes), "design flows")
            if probe is None:
                break
            self._measure(probe)
            if not probe.flooded_volume and np.all(self.design(1.0, self.by_group[-1]).sizes <= sizes):
                break

    def design(self, scale: float = 1.0, flows: Array | None = None) -> Design:
        """The smallest sizes that carry `scale` times the flows, or else the largest."""
        flows = (self.flows if flows is None else flows)[[pipe.index for pipe in self._options.pipes]]
        too_small = self._capacities < scale * np.maximum(flows, 1e-12)[:, None]
        sizes = np.where(too_small.all(axis=1), self._options.counts - 1, too_small.argmin(axis=1))
        return self._options.design(sizes)

    def scaled_until_met(self, most_runs: int) -> tuple[float, Trial] | None:
        """The least of `SCALES` whose design meets the criteria, and that design."""
        scales = list(SCALES)
        while len(scales) > max(most_runs, 1):
            scales = scales[1::2]
        for scale in (1.0, *scales):
            trial = self._trials.one(self.design(scale), "pipe by pipe, scaled")
            if trial and trial.meets:
                return scale, trial
        return None

    def _measure(self, trial: Trial) -> None:
        self.probe, drainage = trial, trace(self._network, trial.peaks)
        # What floods a wet well or a tank with a throttle never reaches the pipes below, whatever their size.
        sized = np.zeros(len(self._network.links), dtype=bool)
        sized[[pipe.index for pipe in self._options.pipes]] = self._options.counts > 1
        self.by_group = [
            peaks.flow + drainage.accumulated(peaks.overflow * sized[drainage.exit])
            for peaks, *_ in trial.groups
        ]
        # As is usual, the pipes are sized for the mildest storms, in which they may not surcharge.
        self.flows, fill = self.by_group[0], self._trials.groups[0][0].settings.fill_limit or 1.0
        self._capacities = self._options.capacities(bed_slopes(self._options, drainage), fill)
