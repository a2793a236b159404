"use strict";
// Plays the storyboard that page.py embeds. Users' text enters the page through textContent only.

const byId = (id) => document.getElementById(id);
const story = JSON.parse(byId("storyboard").textContent);
const actors = [...story.robots, ...story.objects];
const SPEEDS = [0.5, 1, 2, 5, 10, 20, 50, 100];
const PLAY_SECONDS = 20; // the first speed shows a whole plan in about this time

const painters = []; // each brings one part of the page to a given time
const state = { time: 0, playing: false, lastFrame: 0, describe: null };

// Elements

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

const tinted = (kind, colour) => ({ class: kind, style: `--colour: ${colour}` });
const kindOf = (actor) => (actor.goal ? "object" : "robot");
const percent = (time) => `${(100 * time) / story.duration}%`;
const seconds = (time) => `${time.toFixed(1)} s`;

function ticks(length, most) {
  const power = 10 ** Math.floor(Math.log10(length / most));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((size) => length / size <= most);
  return Array.from({ length: Math.floor(length / step) + 1 }, (_, i) => +(i * step).toPrecision(6));
}

// Motion

function poseAt({ times, poses }, time) {
  const next = times.findIndex((key) => key > time);
  if (next <= 0) return poses.at(next);
  const share = (time - times[next - 1]) / (times[next] - times[next - 1]);
  return poses[next - 1].map((from, axis) => from + share * (poses[next][axis] - from));
}

function place([px, py], [x, y, yaw]) {
  const [cos, sin] = [Math.cos(yaw), Math.sin(yaw)];
  return [x + cos * px - sin * py, y + sin * px + cos * py];
}

function pathOf(actor, start, end) {
  const between = actor.poses.filter((_, i) => start < actor.times[i] && actor.times[i] < end);
  const poses = [poseAt(actor, start), ...between, poseAt(actor, end)];
  return poses.map((pose) => place(actor.tracer, pose)).join(" ");
}

const isDelivered = (actor, time) => story.solved && time >= (actor.spans.at(-1)?.end ?? 0);

// Details on hover

function describePose([x, y, yaw]) {
  const position = `x ${x.toFixed(2)} m, y ${y.toFixed(2)} m`;
  if (yaw === undefined) return `${position}, any yaw`;
  return `${position}, yaw ${Math.atan2(Math.sin(yaw), Math.cos(yaw)).toFixed(2)}`;
}

function describeSpan({ robot, activity, load, start, end }) {
  const times = `${seconds(start)} to ${seconds(end)} (${seconds(end - start)})`;
  return `${robot}: ${activity} ${load ?? ""}\n${times}`;
}

function describeActor(actor) {
  const span = actor.spans.find(({ start, end }) => start <= state.time && state.time < end);
  return [
    actor.name,
    describePose(poseAt(actor, state.time)),
    actor.goal && `goal: ${describePose(actor.goal)}`,
    actor.goal && isDelivered(actor, state.time) && "delivered",
    actor.at_fault && "at fault",
    span && describeSpan(span),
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

/** Hovering over any part of an actor (body, goal, row of the chart) marks them all. */
function link(actor, element) {
  (actor.parts ??= []).push(element);
  const pick = (on) => actor.parts.forEach((part) => part.classList.toggle("picked", on));
  element.addEventListener("pointerenter", () => pick(true));
  element.addEventListener("pointerleave", () => pick(false));
}

// The floor

/** Text is laid out in thousandths of the view, since browsers round tiny fonts. */
const textUnit = Math.max(story.bounds[2] - story.bounds[0], story.bounds[3] - story.bounds[1]) / 1000;
const upright = ([x, y]) => `translate(${x} ${y}) scale(${textUnit} ${-textUnit})`;
const fontSize = Math.min(8 + (0.75 * story.band) / textUnit, 20); // small among small robots

function drawRoom(world) {
  const { width, height, boundary, obstacles } = story.workspace;
  add(world, "rect", { class: "ground", width, height });
  const marks = ticks(Math.max(width, height), 8);
  const tick = (at, text, shift) =>
    add(world, "text", { class: "tick", transform: upright(at), ...shift }, text);
  for (const x of marks.filter((mark) => mark <= width)) {
    if (0 < x && x < width) add(world, "line", { class: "grid", x1: x, x2: x, y2: height });
    tick([x, 0], x || "0 m", { dy: "1.3em" });
  }
  for (const y of marks.filter((mark) => 0 < mark && mark <= height)) {
    if (y < height) add(world, "line", { class: "grid", y1: y, y2: y, x2: width });
    tick([0, y], y, { dx: "-1em", dy: "0.35em" });
  }
  for (const corners of obstacles) add(world, "polygon", { class: "obstacle", points: corners });
  add(world, "rect", { class: `room ${boundary}`, width, height });
}

function drawTrail(world, actor, span) {
  const kind = actor.goal ? "band" : span.activity === "parking" ? "axle parked" : "axle";
  if (!actor.goal) {
    const points = pathOf(actor, span.start, span.end);
    add(world, "polyline", { ...tinted("axle ahead", span.colour), points });
  }
  const trail = add(world, "polyline", { ...tinted(kind, span.colour), "stroke-width": story.band });
  let drawnUntil = span.start;
  painters.push((time) => {
    const until = Math.min(Math.max(time, span.start), span.end);
    if (until === drawnUntil) return;
    drawnUntil = until;
    trail.setAttribute("points", until > span.start ? pathOf(actor, span.start, until) : "");
  });
}

function drawGoal(world, actor) {
  const group = add(world, "g", tinted("", actor.colour));
  add(group, "polygon", { class: "goal", points: actor.goal_outline });
  if (!story.solved) {
    const [x1, y1] = place(actor.centre, actor.poses[0]);
    const [x2, y2] = actor.goal.length === 3 ? place(actor.centre, actor.goal) : actor.goal;
    add(group, "line", { class: "errand", x1, y1, x2, y2 });
  }
  explain(group, () => `goal of ${actor.name}\n${describePose(actor.goal)}`);
  link(actor, group);
}

function drawBody(world, actor) {
  const group = add(world, "g", tinted(kindOf(actor), actor.colour));
  const body = add(group, "g", { class: "placed" });
  add(body, "polygon", { class: "body", points: actor.outline });
  if (!actor.goal) add(body, "polygon", { class: "nose", points: story.nose });
  if (actor.at_fault) {
    group.classList.add("at-fault");
    const [cx, cy] = actor.centre;
    add(body, "circle", { class: "ring", cx, cy, r: 1.6 * actor.reach });
  }
  const name = add(group, "text", { dy: "-0.3em" }, actor.label);
  explain(group, () => describeActor(actor));
  link(actor, group);
  painters.push((time) => {
    const pose = poseAt(actor, time);
    const [x, y] = place(actor.centre, pose);
    const top = Math.max(...actor.outline.map((corner) => place(corner, pose)[1]));
    body.setAttribute("transform", `translate(${pose[0]} ${pose[1]}) rotate(${pose[2] * 180 / Math.PI})`);
    name.setAttribute("transform", upright([x, actor.at_fault ? y + 1.6 * actor.reach : top]));
    group.classList.toggle("delivered", isDelivered(actor, time));
  });
}

function drawFloor() {
  const [left, bottom, right, top] = story.bounds;
  const edge = 25 * textUnit; // room for the ticks
  const view = [left - edge, -top, right - left + edge, top - bottom + edge];
  byId("floor").setAttribute("viewBox", view.join(" "));
  byId("floor").style.flexGrow = Math.min(Math.max(view[2] / view[3], 1), 1.5);
  const world = add(byId("floor"), "g", { transform: "scale(1 -1)", "font-size": fontSize });
  drawRoom(world);
  for (const actor of actors) for (const span of actor.spans) drawTrail(world, actor, span);
  for (const actor of story.objects) drawGoal(world, actor);
  for (const actor of actors) drawBody(world, actor);
}

// The Gantt chart

function drawRow(actor) {
  const row = add(byId("rows"), "div", { class: `row ${kindOf(actor)}` });
  explain(add(row, "span", { class: "name" }, actor.name), () => describeActor(actor));
  link(actor, row);
  const lane = add(row, "div", { class: "lane" });
  for (const span of actor.spans) {
    const bar = add(lane, "div", tinted(span.activity, span.colour));
    Object.assign(bar.style, { left: percent(span.start), width: percent(span.end - span.start) });
    if (span.load && !actor.goal) add(bar, "span", {}, span.load);
    explain(bar, () => describeSpan(span));
  }
}

function drawChart() {
  actors.forEach(drawRow);
  for (const time of ticks(story.duration, 8)) {
    add(byId("ticks"), "span", { style: `left: ${percent(time)}` }, time || "0 s");
  }
  if (story.lower_bound) {
    byId("bound").style.left = percent(story.lower_bound);
    byId("bound").hidden = byId("bound-key").hidden = false;
  }
  painters.push((time) => {
    byId("cursor").style.left = percent(time);
    byId("scrubber").value = time;
    byId("clock").textContent = `${time.toFixed(1)} / ${seconds(story.duration)}`;
  });
}

// Playing

function seek(time) {
  state.time = Math.min(Math.max(time, 0), story.duration);
  for (const paint of painters) paint(state.time);
  if (state.describe) byId("details").textContent = state.describe();
}

function advance(now) {
  // Frames stop in a hidden tab; carry on from there instead of jumping.
  const elapsed = Math.min(Math.max(now - state.lastFrame, 0) / 1000, 0.25);
  state.lastFrame = now;
  seek(state.time + elapsed * byId("speed").value);
  setPlaying(state.time < story.duration);
}

function setPlaying(playing) {
  cancelAnimationFrame(state.playing);
  state.playing = playing && requestAnimationFrame(advance);
  const label = playing ? "Pause" : "Play";
  if (byId("play").textContent !== label) byId("play").textContent = label;
}

function togglePlaying() {
  if (!state.playing && state.time === story.duration) seek(0);
  state.lastFrame = performance.now();
  setPlaying(!state.playing);
}

function shiftSpeed(steps) {
  const menu = byId("speed");
  menu.selectedIndex = Math.min(Math.max(menu.selectedIndex + steps, 0), SPEEDS.length - 1);
}

function onKey(event) {
  const step = event.shiftKey ? 10 : 1;
  const action = {
    " ": togglePlaying,
    arrowleft: () => seek(state.time - step),
    arrowright: () => seek(state.time + step),
    home: () => seek(0),
    end: () => seek(story.duration),
    "-": () => shiftSpeed(-1),
    "+": () => shiftSpeed(1),
    "=": () => shiftSpeed(1),
    t: () => byId("trails").click(),
  }[event.key.toLowerCase()];
  if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.key === " " && event.target === byId("trails")) return; // it ticks the box
  event.preventDefault();
  action();
}

function scrubChart(event) {
  const { left, width } = byId("marks").getBoundingClientRect();
  if (event.buttons === 1) seek((story.duration * (event.clientX - left)) / width);
}

function connectControls() {
  for (const speed of SPEEDS) add(byId("speed"), "option", { value: speed }, `${speed}×`);
  const fitting = SPEEDS.find((speed) => speed >= 1 && story.duration / speed <= PLAY_SECONDS);
  byId("speed").value = fitting ?? SPEEDS.at(-1);
  byId("scrubber").max = story.duration;
  byId("scrubber").addEventListener("input", (event) => seek(+event.target.value));
  byId("play").addEventListener("click", togglePlaying);
  byId("trails").addEventListener("change", (event) =>
    byId("floor").classList.toggle("no-trails", !event.target.checked));
  byId("rows").addEventListener("pointerdown", scrubChart);
  byId("rows").addEventListener("pointermove", scrubChart);
  document.addEventListener("keydown", onKey);
}

drawFloor();
if (story.duration > 0) {
  drawChart();
  connectControls();
  byId("schedule").hidden = false;
}
seek(0);
