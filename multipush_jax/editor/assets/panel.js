// The panel: the keys of what is selected, or else of the scene. A field is {get, set}.

const opened = new Set(); // the titles of the folds that are open

/** A blank is a key that is left out, and so is a mapping that is left empty. */
const keyed = (key, holder) => ({
  get: (owner) => (holder ? owner[holder] : owner)?.[key],
  set: (owner, value) => {
    const mapping = holder ? (owner[holder] ??= {}) : owner;
    if (value === undefined) delete mapping[key];
    else mapping[key] = value;
    if (holder && !Object.keys(mapping).length) delete owner[holder];
  },
});

const names = (key) => ({
  get: (item) => item[key]?.join?.(", "),
  set: (item, text) => keyed(key).set(item, text?.split(",").map((name) => name.trim()).filter(Boolean)),
});

const side = (axis) => ({
  get: (item) => 2 * outlineOf(item)[2][axis],
  set: (item, value = session.setting.size) => {
    const sides = outlineOf(item)[2].map((half, k) => (k === axis ? value : 2 * half));
    item.size = sides[0] === sides[1] ? sides[0] : sides;
  },
});

/** Headings are shown in degrees. A goal's may be blank. */
const coordinate = (key, axis, unit = 1) => ({
  get: (body) => (isPoint(body[key]) && axis in body[key] ? tidy(body[key][axis] * unit, unit > 1 ? 1 : 4) : undefined),
  set: (body, value) => {
    if (!isPoint(body[key])) body[key] = [0, 0, 0];
    if (value === undefined && key === "goal" && axis === 2) body.goal.length = 2;
    else body[key][axis] = tidy((value ?? 0) / unit);
  },
});

const bodyName = (demand) => ({
  get: (body) => body.name,
  set: (body, name = body.name) => {
    const old = body.name;
    const isTaken = KINDS.flatMap(listOf).some((other) => other.name === name);
    if (isTaken) return say(`There is already a body called ${name}`);
    body.name = name;
    renameIn(demand, old, name);
  },
});

const goalKind = {
  get: ({ goal }) => {
    if (goal?.inside) return `region ${draft.regions.indexOf(goal.inside) + 1}`;
    return isPoint(goal) ? "a place" : (goal ?? "anywhere");
  },
  set: (body, kind) => {
    if (kind === "anywhere") clearGoal(body);
    else if (kind === "start") body.goal = kind;
    else if (kind === "a place") body.goal = [tidy(body.start[0] + 1), body.start[1]];
    else sendTo(draft.regions[kind.split(" ")[1] - 1], [body]);
  },
};

const onDuty = {
  get: (robot) => (robot.on_duty === false ? "no" : "yes"),
  set: (robot, answer) => keyed("on_duty").set(robot, answer === "no" ? false : undefined),
};

/** `type` is "number", "text" or a list of choices. One change applies to all the `owners`. */
function drawField(parent, owners, label, { get, set }, type = "number", usual = "") {
  const values = new Set(owners.map(get));
  const [value] = values.size === 1 ? values : [];
  const row = add(parent, "label", {}, label);
  const isChoice = Array.isArray(type);
  const placeholder = values.size > 1 ? "various" : (usual ?? "none");
  const input = isChoice ? add(row, "select") : add(row, "input", { type, placeholder, step: "any" });
  if (isChoice) for (const choice of type) add(input, "option", {}, choice);
  input.value = value ?? (isChoice && values.size === 1 ? usual : "");
  input.ariaLabel = label;
  input.dataset.key = `${listOf("robots").includes(owners[0])} ${label}`;
  input.onchange = () => {
    const typed = input.value === "" ? undefined : type === "number" ? +input.value : input.value;
    edit(() => owners.forEach((owner) => set(owner, typed)));
  };
}

function drawModel(title, owners, holder, usual) {
  const fold = add(byId("panel"), "details", opened.has(title) ? { open: "" } : {});
  add(fold, "summary", {}, title);
  fold.ontoggle = () => (fold.open ? opened.add(title) : opened.delete(title));
  for (const key of ["drive", ...Object.keys(session.setting.model).filter((key) => key !== "drive")]) {
    const type = key === "drive" ? ["ackermann", "differential"] : "number";
    drawField(fold, owners, key, keyed(key, holder), type, usual[key]);
  }
}

function drawPose(field, key, title) {
  field(`${title} x`, coordinate(key, 0));
  field(`${title} y`, coordinate(key, 1));
  field(`${title} heading, °`, coordinate(key, 2, 180 / Math.PI), "number", "any");
}

function drawBodies(kind, bodies) {
  const field = (...rest) => drawField(byId("panel"), bodies, ...rest);
  const [isRobot, isOne] = [kind === "robots", bodies.length === 1];
  add(byId("panel"), "h3", {}, isOne ? (isRobot ? "Robot" : "Object") : `${bodies.length} ${kind}`);
  if (isOne) field("Name", bodyName(isRobot ? "pushers" : "after"), "text");
  if (isOne) drawPose(field, "start", "Start");
  const others = isRobot ? ["start"] : draft.regions.map((_, i) => `region ${i + 1}`);
  field("Goal", goalKind, ["anywhere", "a place", ...others]);
  if (isOne && isPoint(bodies[0].goal)) drawPose(field, "goal", "Goal");
  if (isRobot) {
    field("On duty", onDuty, ["yes", "no"]);
    return drawModel("Own model", bodies, "model", { ...session.setting.model, ...draft.scene.robot_model });
  }
  if (!bodies.some(({ polygon }) => polygon)) ["Length", "Width"].forEach((label, k) => field(label, side(k)));
  add(byId("panel"), "h2", {}, "Demands");
  field("Group", keyed("group"), "text", "none");
  field("Pushed only by", names("pushers"), "text", "any robot");
  field("Arrives after", names("after"), "text", "nothing");
}

function drawScene() {
  const { scene } = draft;
  const field = (owner, ...rest) => drawField(byId("panel"), [owner], ...rest);
  add(byId("panel"), "h3", {}, "Scene");
  field(scene, "Name", keyed("name"), "text");
  if (!scene.workspace.map) {
    field(scene.workspace, "Width, m", keyed("width"));
    field(scene.workspace, "Height, m", keyed("height"));
    field(scene.workspace, "Boundary", keyed("boundary"), ["walls", "overhang"], "walls");
  }
  const { clearance, goal_tolerance } = session.setting.rules;
  field(scene, "Clearance, m", keyed("clearance"), "number", clearance);
  field(scene, "Goal tolerance, m", keyed("goal_tolerance"), "number", goal_tolerance);
  drawModel("The robots' model", [scene], "robot_model", session.setting.model);
}

function drawPolygon(part) {
  const [kind, index] = part.split("/");
  add(byId("panel"), "h3", {}, `${kind === "regions" ? "Region" : "Obstacle"} ${+index + 1}`);
  if (kind !== "regions") return;
  const members = listOf("objects").filter(({ goal }) => goal?.inside === ownerOf(part));
  const words = `The goal of ${members.length} of the objects. A region is saved only if it is a goal.`;
  add(byId("panel"), "p", {}, words);
}

function drawPanel() {
  const panel = byId("panel");
  if (panel.dataset.isPressed) return; // or the click would be lost
  const fields = () => [...panel.querySelectorAll("input, select")];
  const focused = fields().find((each) => each === document.activeElement)?.dataset.key;
  panel.replaceChildren();
  if (!selected.size) drawScene();
  for (const kind of KINDS) if (selectedOf(kind).length) drawBodies(kind, selectedOf(kind));
  if (selected.size === 1 && !isBody(...selected)) drawPolygon(...selected);
  if (selected.size) {
    add(panel, "button", { title: "Ctrl+D" }, "Duplicate").onclick = () => edit(duplicateSelected);
    add(panel, "button", { title: "Delete" }, "Delete").onclick = () => edit(removeSelected);
  }
  const input = fields().find((each) => each.dataset.key === focused);
  input?.focus();
  input?.select?.();
}

function connectPanel() {
  const panel = byId("panel");
  const release = () => delete panel.dataset.isPressed;
  panel.onpointerdown = () => (panel.dataset.isPressed = true);
  panel.oninput = release; // a list's menu swallows the release
  for (const type of ["pointerup", "keydown"]) addEventListener(type, release);
  floor.addEventListener("pointerdown", release);
}
