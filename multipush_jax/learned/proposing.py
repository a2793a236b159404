"""The policy as the planner calls it: from tables to whole sequences."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import jax
import numpy as np

from multipush_jax.learned.beam import BeamSize, Outset, search
from multipush_jax.learned.critic import Critic
from multipush_jax.learned.observation import instance_of
from multipush_jax.process.compilation import configure_jax
from planner_np.model.push_tables import NEVER, PUSHES, Proposals, Reals, Sampler
from planner_np.problem.tabulation import Tabulated, blank_menu
from planner_np.search.learned.construction import warm_up_tables

WIDTHS = (1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048)  # the last bounds the memory
USUAL_WIDTH = 64
# Seconds for a MuSHR. The first beam has no biases.
NOISE = 2.0
CAUTIONS = (0.0, 1.0, 0.0, 4.0, 0.0)
WARY = 50.0  # once a beam has found no way through

_prices = jax.jit(Critic.prices)


class Beams(NamedTuple):
    """What one draw runs."""

    width: int = USUAL_WIDTH
    runs: int = 1

    @classmethod
    def of(cls, samples: int | None, draws: int) -> Beams:
        """A wider beam pays more than further ones."""
        if samples is None:
            return cls()
        width = min(WIDTHS, key=lambda width: abs(math.log(width * draws / samples)))
        return cls(width, max(1, round(samples / (width * draws))))

    @property
    def size(self) -> BeamSize:
        return BeamSize(self.width, tried=3 * self.width, kept=max(16, self.width // 8))


@dataclass(frozen=True)
class BeamPolicy:
    """A beam collapses into sequences that share their mistakes, so each has biases of its own."""

    critic: Critic
    beams: Beams = field(default_factory=Beams)
    is_training: bool = False

    def warm_up(self, robots: int) -> None:
        """Compile for a team of that size, so that planning times are planning alone."""
        configure_jax()
        warm_up_tables()
        once = replace(self, beams=self.beams._replace(runs=1))
        once(blank_menu(robots), (0, 0))(np.zeros(PUSHES, np.float32))

    def __call__(self, menu: Tabulated, seed: tuple[int, int]) -> Sampler:
        """Each call of the result is one more draw."""
        rng, robots = np.random.default_rng(seed), menu.tables.present.sum()
        critic = jax.device_put(self.critic if self.is_training else self.critic.for_planning())
        geometry = menu.geometry() if critic.has_own_policy else None
        job = instance_of(menu.tables, menu.pairs, geometry, self.critic.rule)
        prices = _prices(critic, job.quote)
        counts: list[int] = []  # of the sequences that each beam has found

        def run(penalties: Reals) -> Proposals:
            noise = rng.normal(size=PUSHES) * NOISE * bool(counts)
            caution = WARY if 0 in counts else CAUTIONS[len(counts) % len(CAUTIONS)]
            biases = ((noise + penalties) / robots).astype(np.float32)
            outset = Outset(critic, job, prices, biases, np.float32(caution))
            actions, releases, costs = jax.device_get(search(outset, self.beams.size))
            counts.append(count := int(np.sum(costs < NEVER / 2)))  # which come first
            return Proposals(actions[:count], releases[:count], costs[:count])

        def draw(penalties: Reals) -> Proposals:
            found = [run(penalties) for _ in range(self.beams.runs)]
            return Proposals(*map(np.concatenate, zip(*found, strict=True)))

        return draw
