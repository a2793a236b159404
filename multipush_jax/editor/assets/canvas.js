// The floor: the view of it, and one element for each part, redrawn only when that changes.

const floor = byId("floor");
const view = { x: 0, y: 0, pixel: 0.01 }; // its centre, and the metres in a pixel
const drawn = new Map(); // for each part, its element and what that shows
// A variable would have every element styled again at each zoom.
const labelStyle = add(document.head, "style");
const CROWD = 40; // objects, beyond which only the selected show their errands
const FINEST = 1e-4; // metres in a pixel
const MARGIN = 34; // pixels, for the ruler

const mean = (points) => [0, 1].map((k) => points.reduce((sum, p) => sum + p[k], 0) / points.length);
const box = ([x1, y1], [x2, y2]) => [[x1, y1], [x2, y1], [x2, y2], [x1, y2]];
const reachOf = (outline, [x, y] = [0, 0]) =>
  Math.max(...outline.map(([px, py]) => Math.hypot(px - x, py - y)));

function outlineOf({ size, polygon }) {
  if (isPolygon(polygon)) return polygon;
  const side = Number.isFinite(size) ? size : session.setting.size;
  const [length, width] = isPoint(size) ? size : [side, side];
  return box([-length / 2, -width / 2], [length / 2, width / 2]);
}

function lookOf(part) {
  const body = ownerOf(part);
  if (part.startsWith("robots")) return session.robots.get(body.name) ?? session.setting.robot;
  const colour = session.colours.get(body.name) ?? session.setting.unassigned;
  return { outline: outlineOf(body), wheels: [], colour };
}

/** Of a part as it is drawn. A goal without a heading is the circle that all headings fill. */
function cornersOf(part) {
  if (!isBody(part)) return ownerOf(part);
  const { outline } = lookOf(part);
  const circle = (x, y) =>
    ticks(0, 23, 1).map((k) => place([reachOf(outline), 0], [x, y, (k * Math.PI) / 12]));
  return pointsOf(part).flatMap((pose) =>
    pose.length > 2 ? outline.map((corner) => place(corner, pose)) : circle(...pose));
}

function groundOf() {
  const { ground } = session.setting;
  if (ground.map) return { ...ground, regions: [] };
  const { origin, width, height, boundary } = draft.scene.workspace;
  const [x, y] = isPoint(origin) ? origin : [0, 0];
  const room = { x, y, width: width > 0 ? width : 1, height: height > 0 ? height : 1 };
  return { ...ground, room, boundary: boundary ?? "walls", regions: [] };
}

// Parts

/** All that a part's picture depends on. */
function describe(part) {
  const owner = ownerOf(part);
  const isAtFault = session.faulty.has(part);
  if (isBody(part)) return { body: owner, look: lookOf(part), isAtFault };
  const member = listOf("objects").find(({ goal }) => goal?.inside === owner);
  const colour = session.colours.get(member?.name) ?? session.setting.unassigned;
  return { points: owner, colour, isAtFault };
}

function drawPart(part, { body, look, points, colour, isAtFault }) {
  const isStart = part.endsWith("/start");
  const layer = byId(isStart ? "bodies" : body ? "goals" : "polygons");
  const role = part.startsWith("objects") ? "object" : "";
  const kinds = [role, body?.goal === "anywhere" && "clutter", isAtFault && "at-fault"];
  const style = tinted(kinds.filter(Boolean).join(" "), colour ?? look.colour);
  const group = add(layer, "g", { ...style, "data-part": part });
  if (!body) {
    add(group, "polygon", { class: part.startsWith("regions") ? "region" : "obstacle", points });
    return group;
  }
  const corners = cornersOf(part);
  const [cx, cy] = mean(corners);
  const radius = 1.6 * reachOf(corners, [cx, cy]);
  if (isAtFault) add(group, "circle", { class: "ring", cx, cy, r: radius });
  if (isStart) {
    const [x, y, yaw = 0] = body.start;
    const target = isPolygon(body.goal?.inside) ? mean(body.goal.inside) : body.goal;
    if (isPoint(target)) add(group, "line", { class: "errand", x1: x, y1: y, x2: target[0], y2: target[1] });
    drawOutline(add(group, "g", { transform: posed([x, y, yaw]) }), look);
    const top = isAtFault ? cy + radius : Math.max(...corners.map((corner) => corner[1]));
    const above = add(group, "g", { transform: posed([cx, top, 0]) });
    add(above, "text", { class: "label", dy: "-0.4em" }, body.name);
  } else {
    add(group, "polygon", { class: "goal", points: corners });
    if (look.nose && body.goal.length > 2) {
      add(group, "polygon", { class: "goal-nose", points: look.nose, transform: posed(body.goal) });
    }
  }
  return group;
}

function drawParts(parts) {
  for (const part of parts) {
    const facts = describe(part);
    const shows = JSON.stringify(facts);
    if (drawn.get(part)?.shows !== shows) {
      drawn.get(part)?.element.remove();
      drawn.set(part, { element: drawPart(part, facts), shows });
    }
    drawn.get(part).element.classList.toggle("picked", selected.has(part));
  }
  drawHandles();
}

function drawAll() {
  const parts = new Set(allParts());
  for (const [part, { element }] of drawn) {
    if (!parts.has(part)) drawn.delete(part) && element.remove();
  }
  const ground = groundOf();
  const shows = JSON.stringify([ground.room, ground.boundary]);
  if (byId("ground").dataset.shows !== shows) {
    byId("ground").replaceChildren();
    byId("ground").dataset.shows = shows;
    drawGround(byId("ground"), ground);
    look();
  }
  floor.classList.toggle("crowded", listOf("objects").length > CROWD);
  drawParts(parts);
}

/** A single pose can be turned, and a single polygon reshaped. */
function drawHandles() {
  const handles = byId("handles");
  handles.replaceChildren();
  if (selected.size !== 1 || floor.dataset.tool !== "select") return;
  const [part] = selected;
  const handle = ([cx, cy], name) =>
    add(handles, "circle", { class: "handle", cx, cy, r: 5 * view.pixel, "data-handle": name });
  if (!isBody(part)) return ownerOf(part).forEach(handle);
  for (const [x1, y1, yaw = 0] of pointsOf(part)) {
    const [x2, y2] = place([reachOf(lookOf(part).outline) + 22 * view.pixel, 0], [x1, y1, yaw]);
    add(handles, "line", { class: "handle", x1, y1, x2, y2, "pointer-events": "none" });
    handle([x2, y2], "turn");
  }
}

function drawPaths(paths) {
  floor.classList.toggle("solved", paths.length > 0);
  byId("paths").replaceChildren();
  for (const [points, colour] of paths) add(byId("paths"), "polyline", { ...tinted("path", colour), points });
}

// The view

function look(changes = {}) {
  const { width, height } = floor.getBoundingClientRect();
  if (changes.pixel) labelStyle.textContent = `.label { scale: ${changes.pixel} ${-changes.pixel} }`;
  const { x, y, pixel } = Object.assign(view, changes);
  const [across, up] = [(width * pixel) / 2, (height * pixel) / 2];
  byId("world").setAttribute(
    "transform", `scale(${1 / pixel} ${-1 / pixel}) translate(${across - x} ${-up - y})`);
  floor.classList.toggle("far", pixel > session.setting.size / 6);
  const shown = [x - across + MARGIN * pixel, y - up + 0.6 * MARGIN * pixel, x + across, y + up];
  drawRuler(groundOf().room, shown, 20, pixel);
  drawHandles();
}

function fit() {
  const { x, y, width, height } = groundOf().room;
  const size = floor.getBoundingClientRect();
  const pixel = Math.max(width / (size.width - 3 * MARGIN), height / (size.height - 2 * MARGIN));
  look({ x: x + width / 2, y: y + height / 2, pixel });
}

function zoom(event) {
  event.preventDefault();
  const pixel = Math.min(Math.max(view.pixel * Math.exp(event.deltaY / 400), FINEST), 30);
  const [[x, y], factor] = [pointedAt(event), pixel / view.pixel];
  look({ x: x + (view.x - x) * factor, y: y + (view.y - y) * factor, pixel });
}

/** Bring a part into view. */
function reveal(part) {
  const corners = cornersOf(part);
  if (!corners.length) return;
  const [x, y] = mean(corners);
  look({ x, y, pixel: Math.min(view.pixel, Math.max(reachOf(corners, [x, y]) / 12, FINEST)) });
}
