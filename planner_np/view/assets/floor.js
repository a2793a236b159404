// The floor, which the wheel zooms and dragging moves.

const floor = byId("floor");
const [frameLeft, frameBottom, frameRight, frameTop] = story.frame;
const frameSide = Math.max(frameRight - frameLeft, frameTop - frameBottom);
const MAX_ZOOM = 40;
const RULER = 0.035; // the share of the view that its numbers take
const view = { left: frameLeft, bottom: frameBottom, zoom: 1 };

/** Text is laid out in thousandths of the view, since browsers round tiny fonts. */
const textUnit = () => frameSide / view.zoom / 1000;

function drawPlanned(world) {
  story.chapters.forEach(([, , paths, , closed], number) => {
    const group = add(world, "g", { class: "chapter" });
    for (const points of closed) add(group, "polygon", { class: "closed", points });
    for (const [points, colour] of paths) {
      add(group, "polyline", { ...tinted("planned", colour), points });
    }
    painters.push((time) => group.toggleAttribute("hidden", number !== chapterAt(time)));
  });
}

/** In a crowd, a trail is short, and the whole way shows only for the actor that is picked. */
function drawTrails(world, actor) {
  const group = add(world, "g");
  partsOf(actor).push(group);
  for (const span of actor.spans) {
    if (span.activity === "turning") continue;
    const line = { parking: "axle parked", reversing: "axle reversed" }[span.activity] ?? "axle";
    const kind = actor.role === "robot" ? line : "band";
    const colour = story.has_classes ? actor.colour : span.colour;
    const draw = (name, points = "") =>
      add(group, "polyline", { ...tinted(name, colour), "stroke-width": story.band, points });
    draw(`${kind} ahead`, pathOf(actor, span.start, span.end));
    const trail = draw(`${kind} behind`);
    const clamp = (time) => Math.min(Math.max(time, span.start), span.end);
    let drawn = [];
    painters.push((time) => {
      const [from, until] = [clamp(story.crowded ? time - story.recent : 0), clamp(time)];
      if (from === drawn[0] && until === drawn[1]) return;
      drawn = [from, until];
      trail.setAttribute("points", until > from ? pathOf(actor, from, until) : "");
    });
  }
}

function drawGoal(world, actor) {
  const group = add(world, "g", tinted("", actor.colour));
  add(group, "polygon", { class: "goal", points: actor.goal_outline });
  if (actor.goal_nose) add(group, "polygon", { class: "goal-nose", points: actor.goal_nose });
  if (!story.solved && actor.group === null) {
    const [x1, y1] = place(actor.tracer, actor.poses[0]);
    const [x2, y2] = actor.goal.length === 3 ? place(actor.tracer, actor.goal) : actor.goal;
    add(group, "line", { class: "errand", x1, y1, x2, y2 });
  }
  const owner = actor.group === null ? actor.name : `group ${actor.group}`;
  explain(group, () => `goal of ${owner}\n${describePose(actor.goal)}`);
  link(actor, group);
}

function drawBody(world, actor) {
  const group = add(world, "g", tinted(kindOf(actor), actor.colour));
  const body = add(group, "g", { class: "placed" });
  drawOutline(body, actor);
  if (actor.at_fault) {
    group.classList.add("at-fault");
    const [cx, cy] = actor.centre;
    add(body, "circle", { class: "ring", cx, cy, r: 1.6 * actor.reach });
  }
  const name = add(group, "text", { dy: "-0.3em" }, actor.label);
  explain(group, () => describeActor(actor));
  link(actor, group);
  let drawn = [];
  painters.push((time) => {
    const pose = poseAt(actor, time);
    // Of a thousand bodies, most are at rest.
    const isAway = time < actor.present[0] || time > actor.present[1];
    const wanted = [...pose, view.zoom, isDelivered(actor, time), isAway];
    if (wanted.every((each, i) => each === drawn[i])) return;
    drawn = wanted;
    const [x, y] = place(actor.centre, pose);
    const top = Math.max(...actor.outline.map((corner) => place(corner, pose)[1]));
    body.setAttribute("transform", posed(pose));
    const above = actor.at_fault ? y + 1.6 * actor.reach : top;
    name.setAttribute("transform", upright([x, above], textUnit()));
    group.toggleAttribute("hidden", isAway);
    group.classList.toggle("delivered", isDelivered(actor, time));
  });
}

// The view

/** Look at a part of the frame, which stays inside it. */
function look(left, bottom, zoom) {
  const [width, height] = [(frameRight - frameLeft) / zoom, (frameTop - frameBottom) / zoom];
  left = Math.min(Math.max(left, frameLeft), frameRight - width);
  bottom = Math.min(Math.max(bottom, frameBottom), frameTop - height);
  Object.assign(view, { left, bottom, zoom });
  const edge = (RULER * frameSide) / zoom;
  floor.setAttribute("viewBox", `${left - edge} ${-bottom - height} ${width + edge} ${height + edge}`);
  for (const [name, value] of Object.entries({ x: left, y: bottom, width, height })) {
    byId("window").setAttribute(name, value);
  }
  floor.classList.toggle("zoomed", zoom >= 2);
  // Names are small among small robots.
  byId("world").setAttribute("font-size", Math.min(10 + (0.75 * story.band) / textUnit(), 20));
  const box = [left, bottom, left + width, bottom + height];
  drawRuler(story.room, box, story.map ? 20 : 8, textUnit());
  for (const paint of painters) paint(state.time);
}

function connectView() {
  let grabbed = null;
  floor.addEventListener("wheel", (event) => {
    // In a notebook, the wheel alone must go on scrolling the page.
    if (window.parent !== window && !event.ctrlKey) return;
    event.preventDefault();
    const zoom = Math.min(Math.max(view.zoom * Math.exp(-event.deltaY / 400), 1), MAX_ZOOM);
    const [[x, y], shrink] = [pointedAt(event), view.zoom / zoom];
    look(x - (x - view.left) * shrink, y - (y - view.bottom) * shrink, zoom);
  });
  floor.addEventListener("pointerdown", (event) => (grabbed = pointedAt(event)));
  floor.addEventListener("pointermove", (event) => {
    const [x, y] = pointedAt(event);
    byId("pointer").textContent = `x ${x.toFixed(2)} m, y ${y.toFixed(2)} m`;
    if (event.buttons !== 1) grabbed = null;
    if (grabbed) look(view.left + grabbed[0] - x, view.bottom + grabbed[1] - y, view.zoom);
  });
  floor.addEventListener("pointerleave", () => (byId("pointer").textContent = ""));
  floor.addEventListener("dblclick", () => look(frameLeft, frameBottom, 1));
}

function drawFloor() {
  const aspect = (frameRight - frameLeft) / (frameTop - frameBottom);
  floor.style.flexGrow = Math.min(Math.max(aspect, 1), 2);
  floor.classList.toggle("crowded", story.crowded);
  floor.classList.toggle("classes", story.has_classes);
  floor.classList.toggle("run", isRun);
  add(add(floor, "clipPath", { id: "clip" }), "rect", { id: "window" });
  const flipped = add(floor, "g", { transform: "scale(1 -1)" });
  const world = add(flipped, "g", { id: "world", "clip-path": "url(#clip)" });
  add(flipped, "g", { id: "numbers" });
  drawGround(world, story);
  drawPlanned(world);
  for (const actor of actors) drawTrails(world, actor);
  for (const actor of actors) if (actor.goal) drawGoal(world, actor);
  for (const actor of actors) drawBody(world, actor);
  look(frameLeft, frameBottom, 1);
  connectView();
}
