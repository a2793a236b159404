"""Which robots and objects are given up, and so are planned around as obstacles."""

from __future__ import annotations

from planner_np.execution.supervision.executor import Executor
from planner_np.execution.supervision.stall_detection import moving, silent

TRIAL_AFTER = 45.0  # seconds without an answer, after which the cars that only wait are tried


class Roster:
    """Gives a car up only if it stands while others drive.

    When none drives, the cause is more likely one that they share, like a deadman button. But the
    others may only be waiting for the one that stands. So in the end they get a *trial*: a plan
    without it, which is dropped as soon as it shows whether they answer.
    """

    def __init__(self) -> None:
        self.lost: list[str] = []  # robots
        self.abandoned: dict[str, str] = {}  # objects, each with the reason
        self.suspects: list[str] = []  # robots that are left out for a trial
        self._failed_trial: list[str] = []  # robots without which the others did answer
        self._had_trial = False  # since a car last moved
        self._stalled_at: dict[str, str] = {}  # for an object, the robot that was lost behind it

    @property
    def left_out(self) -> dict[str, str]:
        """Each with the reason."""
        return dict.fromkeys([*self.lost, *self.suspects], "it does not move") | self.abandoned

    def forget(self, name: str) -> None:
        """A body that has left the floor starts afresh if it comes back."""
        for names in (self.lost, self.suspects, self._failed_trial):
            names[:] = [each for each in names if each != name]
        self.abandoned.pop(name, None)
        self._stalled_at = {o: r for o, r in self._stalled_at.items() if name not in (o, r)}

    def review(self, executor: Executor, time: float) -> str | None:
        """Change who is left out, if the cars' answers call for it, and then say why."""
        detectors = {n: each for n, each in executor.detectors.items() if n not in self.lost}
        moved, unheard = moving(detectors, time), silent(detectors, time)
        if self.suspects:
            return self._end_trial(bool(moved)) if moved or unheard else None
        if moved:
            self._had_trial = False
            self._failed_trial = [name for name in self._failed_trial if name not in moved]
        exhausted = [name for name, each in detectors.items() if each.is_exhausted]
        loads = {robot: item for robot in exhausted if (item := executor.monitor.load_of(robot))}
        for robot in exhausted:
            if (item := loads.get(robot)) in self._stalled_at:
                return self._blame_load(item, robot)
        alone = [] if unheard else [name for name in exhausted if detectors[name].stalls_alone]
        if dead := [name for name in exhausted if name in alone or name in self._failed_trial]:
            self.lost += dead
            self._stalled_at |= {loads[robot]: robot for robot in dead if robot in loads}
            return _not_moving(dead)
        waited = max((time - detectors[name].stalled_since for name in unheard), default=0.0)
        if waited > TRIAL_AFTER and len(unheard) < len(detectors) and not self._had_trial:
            self.suspects, self._had_trial = unheard, True
            return f"{_not_moving(unheard)}, so the other cars are tried"
        return None

    def _end_trial(self, others_answer: bool) -> str:
        suspects, self.suspects = self.suspects, []
        if not others_answer:
            return "the other cars do not move either"
        self._failed_trial = suspects
        return f"the other cars move, so one last try for {' and '.join(suspects)}"

    def _blame_load(self, item: str, robot: str) -> str:
        first = self._stalled_at.pop(item)
        self.lost.remove(first)
        self.abandoned[item] = f"neither {first} nor {robot} can move it"
        return f"neither {first} nor {robot} can move {item}"


def _not_moving(robots: list[str]) -> str:
    return f"{' and '.join(robots)} {'does' if len(robots) == 1 else 'do'} not move"
