// The scene as its file holds it, what is selected, and the history.
// A part is named by a path: robots/0/start, objects/3/goal, obstacles/1 or regions/0.

const KINDS = ["robots", "objects"];
const MOST_STEPS = 200; // of the history

/** An object in a region shares the region's array of corners, so that both move together. */
let draft = { scene: null, regions: [] };
const selected = new Set();
const [undone, done] = [[], []];

const isPoint = (value) => Array.isArray(value) && value.length > 1 && value.every(Number.isFinite);
const isPolygon = (value) => Array.isArray(value) && value.length > 2 && value.every(isPoint);
const tidy = (number, digits = 4) => +number.toFixed(digits);
const holderOf = (kind) => ({ regions: draft, obstacles: draft.scene.workspace })[kind] ?? draft.scene;
const listOf = (kind) =>
  [holderOf(kind)[kind]].find(Array.isArray) ?? [];
const isBody = (part) => KINDS.includes(part.split("/")[0]);

/** The body or the polygon that a part belongs to. */
function ownerOf(part) {
  const [kind, index] = part.split("/");
  return listOf(kind)[index];
}

/** The poses or corners that move with a part. */
function pointsOf(part) {
  if (!isBody(part)) return ownerOf(part);
  return [ownerOf(part)[part.split("/")[2]]].filter(isPoint);
}

function allParts() {
  const named = (kind, suffix = "") => [...listOf(kind).keys()].map((i) => `${kind}/${i}${suffix}`);
  const poses = KINDS.flatMap((kind) => [...named(kind, "/start"), ...named(kind, "/goal")]);
  const polygons = [...named("regions"), ...named("obstacles")];
  return [
    ...polygons.filter((part) => isPolygon(ownerOf(part))),
    ...poses.filter((part) => pointsOf(part).length),
  ];
}

function selectedOf(...kinds) {
  const parts = [...selected].filter((part) => kinds.includes(part.split("/")[0]));
  return [...new Set(parts.map(ownerOf))];
}

function select(parts) {
  selected.clear();
  for (const part of parts) selected.add(part);
}

function openDraft(scene) {
  const regions = new Map();
  for (const { goal } of scene.objects ?? []) {
    if (!isPolygon(goal?.inside)) continue;
    const key = String(goal.inside);
    regions.set(key, (goal.inside = regions.get(key) ?? goal.inside));
  }
  draft = { scene, regions: [...regions.values()] };
}

// The history

const snapshot = () => ({ draft: structuredClone(draft), parts: [...selected] });

/** Keep `before` as a step to go back to, if anything has changed since. */
function record(before) {
  if (JSON.stringify(before.draft) === JSON.stringify(draft)) return refresh();
  done.push(before);
  done.splice(0, done.length - MOST_STEPS);
  undone.length = 0;
  changed();
}

function edit(change) {
  const before = snapshot();
  change();
  record(before);
}

function restore(step) {
  draft = step.draft;
  select(step.parts);
}

function travel(from, to) {
  if (!from.length) return;
  to.push(snapshot());
  restore(from.pop());
  changed();
}

// Edits

/** Adds a body or a polygon, and returns its part. */
function append(kind, value) {
  const index = (holderOf(kind)[kind] ??= []).push(value) - 1;
  return KINDS.includes(kind) ? `${kind}/${index}/start` : `${kind}/${index}`;
}

/** Never the name of a body that was deleted, since a running job would take it for that one. */
const lastNumbers = { robots: 0, objects: 0 };
function freshName(kind) {
  const taken = new Set([...KINDS.flatMap(listOf).map(({ name }) => name), ...session.names]);
  const name = () => `${kind === "robots" ? "r" : "b"}${lastNumbers[kind]}`;
  do lastNumbers[kind]++;
  while (taken.has(name()));
  return name();
}

function shift(points, [dx, dy]) {
  for (const point of points) [point[0], point[1]] = [tidy(point[0] + dx), tidy(point[1] + dy)];
}

function sendTo(region, objects) {
  for (const item of objects) {
    item.goal = { inside: region };
    delete item.group;
  }
}

function clearGoal(body) {
  if (listOf("robots").includes(body)) return delete body.goal;
  body.goal = "anywhere";
  delete body.group;
}

/** Bring `pushers` or `after` into line with a body's new name, or with its going. */
function renameIn(key, from, to) {
  if (listOf(key === "after" ? "objects" : "robots").some(({ name }) => name === from)) return;
  for (const item of listOf("objects")) {
    if (!Array.isArray(item[key]) || !item[key].includes(from)) continue;
    item[key] = item[key].flatMap((name) => (name === from ? (to ?? []) : name));
    if (key === "after" && !item.after.length) delete item.after;
  }
}

function removeSelected() {
  const gone = new Set();
  for (const part of selected) {
    if (part.endsWith("/goal")) clearGoal(ownerOf(part));
    else gone.add(ownerOf(part));
  }
  for (const item of listOf("objects")) if (gone.has(item.goal?.inside)) clearGoal(item);
  for (const kind of [...KINDS, "regions", "obstacles"]) {
    for (const [index, each] of [...listOf(kind).entries()].reverse()) {
      if (!gone.has(each)) continue;
      listOf(kind).splice(index, 1);
      if (each.name) renameIn(kind === "robots" ? "pushers" : "after", each.name);
    }
  }
  selected.clear();
}

/** The copies lie beside the originals, and keep their regions. */
function duplicateSelected() {
  const xs = [...selected].flatMap(cornersOf).map(([x]) => x);
  const step = [Math.ceil((Math.max(...xs) - Math.min(...xs)) * 10 + 1) / 10, 0];
  const copies = [...KINDS, "regions", "obstacles"].flatMap((kind) =>
    selectedOf(kind).map((original) => {
      const copy = structuredClone(original);
      shift(KINDS.includes(kind) ? [copy.start, copy.goal].filter(isPoint) : copy, step);
      if (KINDS.includes(kind)) copy.name = freshName(kind);
      if (copy.goal?.inside) copy.goal.inside = original.goal.inside;
      return append(kind, copy);
    }));
  select(copies);
}
