"""Replan from random moments of plans, with noisy poses, and print how that went."""

from __future__ import annotations

import time
from collections import Counter

import click
import numpy as np

import multipush_jax as mp
from planner_np.model.replay import Replay
from planner_np.search.warming import warm_up

NOISE = np.array([0.004, 0.004, 0.02])  # metres and radians


@click.command(help=__doc__)
@click.argument("file", metavar="PLANS")
@click.option("--moments", default=200, show_default=True, help="Taken from the plans in turn.")
@click.option("--lose", is_flag=True, help="Lose a random robot at each.")
@click.option("--exact", is_flag=True, help="Add no noise.")
@click.option("--time-limit", type=float, help="By default a count of candidates takes its place.")
def main(file: str, moments: int, lose: bool, exact: bool, time_limit: float | None) -> None:
    plans = [plan for plan in mp.load_plans(file) if plan.solved]
    ratios, seconds, reasons = [], [], Counter[str]()
    warm_up()
    for number in range(moments):
        plan, rng = plans[number % len(plans)], np.random.default_rng(number)
        scene, makespan = plan.scene, plan.makespan or 0.0
        names = [body.name for body in (*scene.robots, *scene.objects)]
        moment = rng.uniform(0, makespan)
        poses = Replay(plan).poses(np.arange(len(names)), moment)
        poses += rng.normal(0, NOISE * (not exact), poses.shape)
        lost = [names[rng.integers(len(scene.robots))]] if lose else []
        began = time.perf_counter()
        try:
            new = mp.replan(plan, dict(zip(names, poses, strict=True)), lost, time_limit)
        except mp.InputError as error:
            reasons[str(error)] += 1
            continue
        seconds.append(time.perf_counter() - began)
        if mp.check_plan(new) is None:
            ratios.append((new.makespan or 0.0) / (makespan - moment))
        else:
            reasons[" ".join((new.reason or "invalid").split()[-4:])] += 1
    click.echo(f"{len(ratios)} of {moments} replans are valid")
    if ratios:
        median, high = np.percentile(ratios, [50, 90])
        click.echo(
            f"against the rest of the old plan: median {median:.2f}, 9 in 10 within {high:.2f}"
        )
        click.echo(f"seconds: median {np.median(seconds):.2f}, most {max(seconds):.2f}")
    if time_limit:
        click.echo(f"{sum(each > time_limit for each in seconds)} took longer than the limit")
    for reason, count in reasons.most_common():
        click.echo(f"{count} unsolved: … {reason}")


if __name__ == "__main__":
    main()
