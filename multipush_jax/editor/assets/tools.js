// What the pointer does. A press begins a gesture: {move, end}, either of which may be absent.

const SIZES = [0.15, 0.2, 0.3, [0.3, 0.15], [0.4, 0.3]];
const SLOP = 5; // pixels that a click may move
const TURN = Math.PI / 12; // that headings snap to

const TOOLS = {
  select: {
    key: "v",
    hint: "Click or drag a box to select, and drag to move. The wheel zooms; the right button, or Space, pans.",
    press: pressToSelect,
  },
  robot: {
    key: "r",
    hint: "Click to place a robot, or drag the way that it faces.",
    press: (at) => stamp("robots", at, {}),
  },
  crate: {
    key: "c",
    hint: "Click to stamp a crate, or drag to turn it. It is clutter until it has a goal.",
    press: (at) => stamp("objects", at, { goal: "anywhere", size: structuredClone(hand.size) }),
  },
  goal: {
    key: "g",
    hint: "Click a body, and then its goal: a place, a region, or a drag for a heading. Several selected bodies go together.",
    press: pressForGoal,
  },
  region: {
    key: "e",
    hint: "Drag a rectangle, or click corners and press Enter. The selected objects are sent there.",
    press: (at) => pressForPolygon("regions", at),
  },
  obstacle: {
    key: "o",
    hint: "Drag a rectangle, or click corners and press Enter.",
    press: (at) => pressForPolygon("obstacles", at),
  },
};

const hand = { size: SIZES[0], corners: [], gesture: null, isPanning: false };

const snap = (value, step = +byId("snap").value) => tidy(Math.round(value / step) * step);
const snapped = (point) => point.map((value) => snap(value));
const partAt = (event) => event.target.closest("[data-part]")?.dataset.part;

function heading([x, y], [toX, toY]) {
  const yaw = Math.atan2(toY - y, toX - x);
  return byId("snap").selectedIndex ? snap(yaw, TURN) : tidy(yaw);
}

function useTool(name) {
  floor.dataset.tool = name;
  hand.corners = [];
  drawSketch([]);
  drawHandles();
  byId("hint").textContent = TOOLS[name].hint;
  for (const button of byId("tools").children) button.ariaPressed = button.id === `tool-${name}`;
}

function drawSketch(points) {
  byId("gesture").replaceChildren();
  add(byId("gesture"), "polygon", { class: "sketch", points });
}

/** A goal's errand is drawn with its start. */
function drawMoved() {
  const starts = [...selected].map((part) => part.replace("/goal", "/start"));
  drawParts([...selected, ...starts].filter((part) => pointsOf(part).length));
}

// The tools

function turning(pose) {
  return { move: (to) => (pose[2] = heading(pose, to)) };
}

function stamp(kind, at, keys) {
  const body = { name: freshName(kind), start: [...snapped(at), 0], ...keys };
  if (body.size === session.setting.size) delete body.size;
  select([append(kind, body)]);
  return turning(body.start);
}

function pressToSelect(at, event) {
  const [part, { handle }] = [partAt(event), event.target.dataset];
  if (handle) {
    const points = pointsOf([...selected][0]);
    return handle === "turn" ? turning(points[0]) : { move: (to) => (points[handle] = snapped(to)) };
  }
  // A region is mostly there to hold things, so a drag in it selects those, until it is selected.
  if (!part || (part.startsWith("regions") && !selected.has(part))) return boxing(at, event, part);
  if (event.shiftKey) {
    if (!selected.delete(part)) selected.add(part);
    return {};
  }
  if (!selected.has(part)) select([part]);
  const [grip] = pointsOf(part);
  const offset = [grip[0] - at[0], grip[1] - at[1]];
  return {
    move: (to) => {
      const [x, y] = snapped([to[0] + offset[0], to[1] + offset[1]]);
      shift([...selected].flatMap(pointsOf), [x - grip[0], y - grip[1]]);
    },
    end: (to) => to || select([part]),
  };
}

function boxing(at, event, clicked) {
  const kept = event.shiftKey ? [...selected] : [];
  const holds = (to) => (point) => [0, 1].every((k) => (point[k] - at[k]) * (point[k] - to[k]) <= 0);
  return {
    move: (to) => drawSketch(box(at, to)),
    end: (to) => {
      const inside = to && allParts().filter((part) => pointsOf(part).every(holds(to)));
      select([...kept, ...(inside ?? [clicked].filter(Boolean))]);
      drawSketch([]);
    },
  };
}

function pressForGoal(at, event) {
  const [part, bodies] = [partAt(event), selectedOf(...KINDS)];
  if (part?.endsWith("/start")) {
    select(event.shiftKey ? [...selected, part] : [part]);
    return {};
  }
  if (part?.startsWith("regions") && selectedOf("objects").length) {
    sendTo(ownerOf(part), selectedOf("objects"));
    return {};
  }
  const placed = bodies.filter(({ start }) => isPoint(start));
  const centre = mean(placed.map(({ start }) => start));
  for (const body of placed) body.goal = snapped([0, 1].map((k) => at[k] + body.start[k] - centre[k]));
  return {
    move: (to) => {
      for (const body of placed) body.goal[2] = heading(at, to);
      drawAll();
    },
  };
}

function pressForPolygon(kind, at) {
  const corner = snapped(at);
  const isAt = (other) => other && Math.hypot(...[0, 1].map((k) => other[k] - corner[k])) < SLOP * view.pixel;
  return {
    move: (to) => hand.corners.length || drawSketch(box(corner, snapped(to))),
    end: (to) => {
      const isFlat = to && snapped(to).some((value, k) => value === corner[k]);
      if (to && !isFlat && !hand.corners.length) hand.corners = box(corner, snapped(to));
      else if (![hand.corners[0], hand.corners.at(-1)].some(isAt)) return hand.corners.push(corner);
      closePolygon(kind);
    },
  };
}

function closePolygon(kind = `${floor.dataset.tool}s`) {
  if (hand.corners.length < 3) return;
  if (kind === "regions") sendTo(hand.corners, selectedOf("objects"));
  select([append(kind, hand.corners)]);
  useTool(floor.dataset.tool);
}

function panning(at) {
  return { move: (to) => look({ x: view.x + at[0] - to[0], y: view.y + at[1] - to[1] }) };
}

// Gestures

function press(event) {
  document.activeElement.blur();
  const [at, from] = [pointedAt(event), event];
  const before = event.button === 0 && !hand.isPanning && snapshot();
  hand.gesture = { from, before, ...(before ? TOOLS[floor.dataset.tool].press : panning)(at, event) };
  floor.setPointerCapture(event.pointerId);
  if (before) drawAll();
}

function move(event) {
  const [to, { gesture }] = [pointedAt(event), hand];
  byId("pointer").textContent = `x ${to[0].toFixed(2)} m, y ${to[1].toFixed(2)} m`;
  if (hand.corners.length) drawSketch([...hand.corners, snapped(to)]);
  if (!gesture) return;
  const { clientX, clientY } = gesture.from;
  if (!gesture.to && Math.hypot(event.clientX - clientX, event.clientY - clientY) < SLOP) return;
  gesture.move?.((gesture.to = to));
  if (gesture.before) drawMoved();
}

/** `end` is told where a drag has ended, and nothing for a click. */
function release() {
  const { gesture } = hand;
  hand.gesture = null;
  gesture?.end?.(gesture.to);
  if (gesture?.before) record(gesture.before);
}

function cancel() {
  if (hand.gesture?.before) restore(hand.gesture.before);
  else if (floor.dataset.tool === "select") selected.clear();
  hand.gesture = null;
  useTool("select");
  refresh();
  review();
}

function drawTools() {
  for (const [name, { key }] of Object.entries(TOOLS)) {
    const button = add(byId("tools"), "button", { id: `tool-${name}` }, name[0].toUpperCase() + name.slice(1));
    add(button, "kbd", {}, key.toUpperCase());
    button.onclick = () => useTool(name);
  }
  for (const size of SIZES) {
    const [length, width] = [size, size].flat();
    const button = add(byId("sizes"), "button", { "aria-pressed": size === hand.size }, `${length} × ${width}`);
    add(button, "i", { style: `width: ${60 * length}px; height: ${60 * width}px` });
    button.onclick = () => {
      hand.size = size;
      for (const other of byId("sizes").children) other.ariaPressed = other === button;
      useTool("crate");
    };
  }
  Object.assign(floor, { onpointerdown: press, onpointermove: move, onpointerup: release });
  floor.onpointercancel = cancel;
  floor.oncontextmenu = (event) => event.preventDefault();
  floor.addEventListener("wheel", zoom, { passive: false });
  useTool("select");
}
