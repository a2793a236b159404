// The storyboard that page.py embeds, and what the floor and the player share.

const story = JSON.parse(byId("storyboard").textContent);
const actors = [...story.robots, ...story.objects];
const SPEEDS = [0.5, 1, 2, 5, 10, 20, 50, 100];
const PLAY_SECONDS = 20; // the first speed shows a whole plan in about this time

const painters = []; // each brings one part of the page to a given time
const state = { time: 0, playing: false, lastFrame: 0, describe: null };

const kindOf = (actor) => (actor.role === "clutter" ? "object clutter" : actor.role);
const percent = (time) => `${(100 * time) / story.duration}%`;
const seconds = (time) => `${time.toFixed(1)} s`;

// Motion

/** How many of the key frames' times are at or before `time`. */
function bisect(times, time) {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] > time) high = middle;
    else low = middle + 1;
  }
  return low;
}

function poseAt({ times, poses }, time) {
  const next = bisect(times, time);
  if (next === 0 || next === times.length) return poses.at(next && -1);
  const share = (time - times[next - 1]) / (times[next] - times[next - 1]);
  return poses[next - 1].map((from, axis) => from + share * (poses[next][axis] - from));
}

function pathOf(actor, start, end) {
  const between = actor.poses.slice(bisect(actor.times, start), bisect(actor.times, end));
  const poses = [poseAt(actor, start), ...between, poseAt(actor, end)];
  return poses.map((pose) => place(actor.tracer, pose)).join(" ");
}

const isDelivered = (actor, time) => time >= (actor.delivery ?? Infinity);
const isRun = story.chapters.length > 0;
const chapterAt = (time) => story.chapters.findLastIndex(([start], i) => !i || start <= time);

// Details on hover

function describePose([x, y, yaw]) {
  const position = `x ${x.toFixed(2)} m, y ${y.toFixed(2)} m`;
  if (yaw === undefined) return `${position}, any yaw`;
  return `${position}, yaw ${Math.atan2(Math.sin(yaw), Math.cos(yaw)).toFixed(2)}`;
}

function describeSpan({ robot, activity, load, start, end, reason }) {
  const times = `${seconds(start)} to ${seconds(end)} (${seconds(end - start)})`;
  return `${robot}: ${activity} ${load ?? ""}\n${times}\n${reason}`.trim();
}

function describeGoal({ role, goal, group }) {
  if (!goal) return role === "clutter" ? "anywhere" : "inside its region";
  if (group === null) return describePose(goal);
  return story.solved ? `${describePose(goal)}, of group ${group}` : `any of group ${group}`;
}

function describeActor(actor) {
  const span = actor.spans.find(({ start, end }) => start <= state.time && state.time < end);
  return [
    actor.name,
    describePose(poseAt(actor, state.time)),
    (actor.goal || actor.role !== "robot") && `goal: ${describeGoal(actor)}`,
    ...actor.notes,
    isDelivered(actor, state.time) && "delivered",
    actor.at_fault && "at fault",
    span && (!isRun || span.reason) && describeSpan(span),
  ].filter(Boolean).join("\n");
}

function explain(element, describe) {
  element.addEventListener("pointermove", (event) => {
    const details = byId("details");
    state.describe = describe;
    details.textContent = describe();
    details.hidden = false;
    const left = Math.min(event.clientX + 14, innerWidth - details.offsetWidth - 4);
    const top = Math.min(event.clientY + 18, innerHeight - details.offsetHeight - 4);
    Object.assign(details.style, { left: `${left}px`, top: `${top}px` });
  });
  element.addEventListener("pointerleave", () => {
    state.describe = null;
    byId("details").hidden = true;
  });
}

const partsOf = (actor) => (actor.parts ??= []);

/** Hovering over any part of an actor (body, goal, row of the chart) marks all, and its way. */
function link(actor, element) {
  partsOf(actor).push(element);
  const pick = (on) => actor.parts.forEach((part) => part.classList.toggle("picked", on));
  element.addEventListener("pointerenter", () => pick(true));
  element.addEventListener("pointerleave", () => pick(false));
}
