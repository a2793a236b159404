"""The policy as the planner calls it: from tables to whole sequences."""

from __future__ import annotations

from dataclasses import dataclass

import jax
import numpy as np

from multipush_jax.learned.beam import BeamSize, Outset, search
from multipush_jax.learned.observation import relations_of
from multipush_jax.learned.scoring import PushScorer, prices_of
from multipush_jax.process.compilation import configure_jax
from planner_np.model.push_tables import NEVER, PUSHES, Proposals, PushTables, Reals, Sampler
from planner_np.problem.tabulation import blank_tables
from planner_np.search.learned.construction import warm_up_tables

SHAPE = BeamSize(width=32, tried=96, kept=16)
# Seconds for a MuSHR. The first beam has no biases.
NOISE = 2.0
CAUTIONS = (0.0, 1.0, 0.0, 4.0, 0.0)
WARY = 50.0  # once a beam has found no way through


@dataclass(frozen=True)
class BeamPolicy:
    """A beam collapses into sequences that share their mistakes, so each has biases of its own."""

    scorer: PushScorer
    shape: BeamSize = SHAPE

    def warm_up(self, robots: int) -> None:
        """Compile for a team of that size, so that planning times are planning alone."""
        configure_jax()
        warm_up_tables()
        self(blank_tables(robots), (0, 0))(np.zeros(PUSHES, np.float32))

    def __call__(self, tables: PushTables, seed: tuple[int, int]) -> Sampler:
        """Each call of the result runs one more beam."""
        rng, robots = np.random.default_rng(seed), tables.present.sum()
        scorer, given = jax.device_put((self.scorer, tables))
        relations, prices = relations_of(given), prices_of(scorer, given)
        counts: list[int] = []  # of the sequences that each beam has found

        def sample(penalties: Reals) -> Proposals:
            noise = rng.normal(size=PUSHES) * NOISE * bool(counts)
            caution = WARY if 0 in counts else CAUTIONS[len(counts) % len(CAUTIONS)]
            biases = ((noise + penalties) / robots).astype(np.float32)
            outset = Outset(scorer, given, relations, prices, biases, np.float32(caution))
            actions, releases, costs = jax.device_get(search(outset, self.shape))
            counts.append(count := int(np.sum(costs < NEVER / 2)))  # which come first
            return Proposals(actions[:count], releases[:count], costs[:count])

        return sample
