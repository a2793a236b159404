"use strict";
// What the viewer and the editor both draw. Users' text enters a page through textContent only.

const byId = (id) => document.getElementById(id);

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

const tinted = (kind, colour) => ({ class: kind, style: `--colour: ${colour}` });
const posed = ([x, y, yaw]) => `translate(${x} ${y}) rotate(${(yaw * 180) / Math.PI})`;
const upright = ([x, y], unit) => `translate(${x} ${y}) scale(${unit} ${-unit})`;

/** A round spacing that cuts `length` into `most` parts or fewer. */
function spacing(length, most) {
  const power = 10 ** Math.floor(Math.log10(length / most));
  return [1, 2, 5, 10].map((factor) => factor * power).find((size) => length / size <= most);
}

function ticks(low, high, step) {
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, i) => +((first + i) * step).toPrecision(8));
}

function place([px, py], [x, y, yaw]) {
  const [cos, sin] = [Math.cos(yaw), Math.sin(yaw)];
  return [x + cos * px - sin * py, y + sin * px + cos * py];
}

function pointedAt({ clientX, clientY }) {
  const toFloor = byId("world").getScreenCTM().inverse();
  const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(toFloor);
  return [x, y];
}

function drawGround(world, ground) {
  if (ground.map) {
    const { origin, ...image } = ground.map;
    add(world, "rect", { class: "unknown", ...ground.room });
    add(world, "image", { ...image, transform: posed(origin) });
  } else {
    add(world, "rect", { class: "ground", ...ground.room });
  }
  add(world, "g", { id: "grid", class: ground.map ? "over-map" : "" });
  for (const [points, colour] of ground.regions) {
    add(world, "polygon", { ...tinted("region", colour), points });
  }
  add(world, "path", { class: "obstacle", d: ground.obstacles.map((ring) => `M${ring}Z`).join("") });
  if (ground.boundary) add(world, "rect", { class: `room ${ground.boundary}`, ...ground.room });
}

/** The grid and its numbers, for the part of the room that is in view. */
function drawRuler({ x, y, width, height }, [left, bottom, right, top], most, unit) {
  const [x1, x2] = [Math.max(left, x), Math.min(right, x + width)];
  const [y1, y2] = [Math.max(bottom, y), Math.min(top, y + height)];
  const [grid, numbers] = [byId("grid"), byId("numbers")];
  const step = spacing(Math.max(x2 - x1, y2 - y1, unit), most);
  const tick = (at, text, shift) =>
    add(numbers, "text", { class: "tick", transform: upright(at, unit), ...shift }, text);
  grid.replaceChildren();
  numbers.replaceChildren();
  ticks(x1, x2, step).forEach((mark, i) => {
    add(grid, "line", { class: "grid", x1: mark, x2: mark, y1, y2 });
    tick([mark, y1], i ? mark : `${mark} m`, { dy: "1.3em" });
  });
  for (const mark of ticks(y1, y2, step)) {
    add(grid, "line", { class: "grid", y1: mark, y2: mark, x1, x2 });
    tick([x1, mark], mark, { dx: "-1.1em", dy: "0.35em" });
  }
}

/** A body in its own frame. */
function drawOutline(body, actor) {
  add(body, "polygon", { class: "body", points: actor.outline });
  for (const points of actor.wheels) add(body, "polygon", { class: "wheel", points });
  if (actor.nose) add(body, "polygon", { class: "nose", points: actor.nose, fill: actor.ink });
  if (actor.badge) add(body, "polygon", { class: "badge", points: actor.badge, fill: actor.ink });
}
