// The page's dealings with the server, which alone judges, saves and plans; and the keys.

const POLLING = 250; // milliseconds
const MOST_FAULTS = 50; // that are listed

const session = {
  setting: null,
  text: "", // of the file, as it was last read or saved
  saved: "", // the scene then
  names: [], // of its bodies
  robots: new Map(),
  colours: new Map(),
  faults: [],
  faulty: new Set(), // parts
  isReviewing: false,
  search: null, // the one under way
  best: null, // its plan, until the next edit
};

const sceneText = () => JSON.stringify(draft.scene);

async function call(name, given = {}) {
  const headers = { "Content-Type": "application/json" };
  const answer = await fetch(`api/${name}`, { method: "POST", headers, body: JSON.stringify(given) })
    .catch(() => Promise.reject(new Error("`multipush edit` has ended, so nothing can be saved.")));
  if (answer.ok) return answer.json();
  throw Object.assign(new Error(await answer.text()), { status: answer.status });
}

function say(words) {
  byId("outcome").textContent = byId("outcome").title = words;
}

function refresh() {
  for (const part of selected) if (part.endsWith("/goal") && !pointsOf(part).length) {
    selected.delete(part);
    selected.add(part.replace("/goal", "/start"));
  }
  drawAll();
  setTimeout(drawPanel); // once the focus has gone on to the next field
  byId("undo").disabled = !done.length;
  byId("redo").disabled = !undone.length;
  byId("saved").textContent = sceneText() !== session.saved ? "Unsaved changes" : session.text ? "Saved" : "";
}

function changed() {
  if (session.search) call("stop");
  session.search = null;
  showBest(null);
  refresh();
  review();
}

// Faults

function partAtFault([kind, index, key]) {
  if (index === "obstacles") return `obstacles/${key}`;
  if (!KINDS.includes(kind) || !listOf(kind)[index]) return null;
  const { goal } = listOf(kind)[index];
  if (key === "goal" && draft.regions.includes(goal?.inside)) return `regions/${draft.regions.indexOf(goal.inside)}`;
  return `${kind}/${index}/${key === "goal" && isPoint(goal) ? "goal" : "start"}`;
}

/** One at a time, and only the answer about the latest draft is shown. */
async function review() {
  if (session.isReviewing) return;
  session.isReviewing = true;
  byId("verdict").textContent = "Checking…";
  try {
    let asked, found;
    do [asked, found] = [sceneText(), await call("review", { draft: draft.scene })];
    while (asked !== sceneText());
    Object.assign(session, { robots: new Map(found.robots), colours: new Map(found.colours) });
    session.faults = found.faults.map((fault) => ({ ...fault, part: partAtFault(fault.keys) }));
    drawFaults();
  } finally {
    session.isReviewing = false;
  }
}

/** The scene's own, or else those that the planner blames. */
function drawFaults() {
  const { best } = session;
  const blamed = (best?.at_fault ?? []).map((name) =>
    allParts().findLast((part) => part.endsWith("/start") && ownerOf(part).name === name));
  const faults = best && !best.solved ? [{ words: best.words, part: blamed[0] }] : session.faults;
  const isBlank = !KINDS.flatMap(listOf).length;
  session.faulty = new Set([...faults.map(({ part }) => part), ...blamed]);
  const count = `${faults.length} fault${faults.length > 1 ? "s" : ""}`;
  const verdict = best?.solved === false ? "No plan was found" : faults.length ? count : "No faults";
  byId("verdict").textContent = isBlank ? "Place a robot and a crate, and give the crate a goal." : verdict;
  byId("faults").replaceChildren();
  for (const { part, keys, cause, words } of isBlank ? [] : faults.slice(0, MOST_FAULTS)) {
    const isPlain = part && ["start", "goal"].includes(keys?.at(-1));
    add(add(byId("faults"), "li"), "button", {}, isPlain ? cause : words).onclick = () => {
      select(part && ownerOf(part) && (isBody(part) || drawn.has(part)) ? [part] : []);
      selected.forEach(reveal);
      refresh();
    };
  }
  byId("plan").disabled = session.faults.length > 0;
  drawAll();
}

// Saving

async function save(may_replace = false) {
  if (byId("save").disabled && !may_replace) return;
  document.activeElement.blur();
  byId("save").disabled = true;
  const [name, saved] = [byId("file").value.trim(), sceneText()];
  try {
    session.text = await call("save", { draft: draft.scene, name, text: session.text, may_replace });
    noteSaved(name, saved);
  } catch (error) {
    if (error.status !== 409) alert(`Not saved: ${error.message}`);
    else if (confirm(`${error.message}. Replace it?`)) await save(true);
  }
  byId("save").disabled = false;
}

function noteSaved(name, saved) {
  session.saved = saved;
  session.names.push(...KINDS.flatMap(listOf).map((body) => body.name));
  document.title = `${(byId("file").value = name)} · MultiPush`;
  refresh();
}

// Planning

function showBest(best) {
  const wasBlaming = session.best?.solved === false;
  session.best = best;
  drawPaths(best?.paths ?? []);
  say(best?.solved ? best.words : "");
  byId("plan").textContent = session.search ? "Stop" : "Plan";
  byId("watch").hidden = !best?.solved || session.search !== null;
  watch(false);
  if (wasBlaming || best?.solved === false) drawFaults();
}

function watch(isOn) {
  byId("viewer").hidden = !isOn;
  byId("viewer").src = isOn ? `plan.html?${Date.now()}#play` : "about:blank";
  if (isOn) byId("viewer").focus();
  byId("watch").textContent = isOn ? "Back to editing" : "Watch";
}

async function plan() {
  if (session.search) return call("stop");
  const search = (session.search = {});
  let state = "loading";
  showBest(null);
  try {
    await call("plan", { draft: draft.scene, time_limit: +byId("limit").value || null });
    while (["loading", "planning"].includes(state)) {
      const progress = await call("progress", { seen: session.best?.number ?? 0 });
      if (session.search !== search) return;
      ({ state } = progress);
      if (progress.best) showBest(progress.best);
      if (!session.best) say(state === "loading" ? "Loading the planner; the first time takes a minute…" : "Planning…");
      await new Promise((resolve) => setTimeout(resolve, POLLING));
    }
  } finally {
    if (session.search === search) {
      session.search = null;
      showBest(session.best);
      if (!session.best) say({ stopped: "Stopped before a first plan", crashed: "The planner has crashed" }[state] ?? "");
      watch(session.best?.solved);
    }
  }
}

// Keys

function nudge(dx, dy) {
  const step = Math.max(+byId("snap").value, 0.01);
  edit(() => shift([...selected].flatMap(pointsOf), [dx * step, dy * step]));
}

const KEYS = {
  ...Object.fromEntries(Object.entries(TOOLS).map(([name, { key }]) => [key, () => useTool(name)])),
  "ctrl+z": (event) => (event.shiftKey ? travel(undone, done) : travel(done, undone)),
  "ctrl+y": () => travel(undone, done),
  "ctrl+d": () => edit(duplicateSelected),
  "ctrl+a": () => edit(() => select(allParts())),
  "ctrl+s": () => save(),
  delete: () => edit(removeSelected),
  backspace: () => edit(removeSelected),
  enter: () => edit(closePolygon),
  escape: () => (byId("viewer").hidden ? cancel() : watch(false)),
  f: fit,
  " ": () => (hand.isPanning = true),
  arrowleft: () => nudge(-1, 0),
  arrowright: () => nudge(1, 0),
  arrowup: () => nudge(0, 1),
  arrowdown: () => nudge(0, -1),
};

function onKey(event) {
  const key = (event.ctrlKey || event.metaKey ? "ctrl+" : "") + event.key.toLowerCase();
  const isTyping = event.target.matches("input, select") && key !== "ctrl+s";
  const isPressing = event.target.matches(":focus-visible") && ["enter", " "].includes(key);
  if (!KEYS[key] || event.altKey || isTyping || isPressing) return;
  event.preventDefault();
  if (!hand.gesture || key === "escape") KEYS[key](event);
}

async function start() {
  const { draft: scene, name, text, setting } = await call("open");
  Object.assign(session, { text, setting });
  openDraft(scene);
  drawTools();
  connectPanel();
  noteSaved(name, sceneText());
  fit();
  review();
  byId("save").onclick = () => save();
  byId("undo").onclick = () => travel(done, undone);
  byId("redo").onclick = () => travel(undone, done);
  byId("watch").onclick = () => watch(byId("viewer").hidden);
  byId("plan").onclick = plan;
  byId("fit").onclick = fit;
  addEventListener("keydown", onKey);
  for (const type of ["keyup", "blur"]) addEventListener(type, () => (hand.isPanning = false));
  addEventListener("resize", () => look());
  addEventListener("beforeunload", (event) => sceneText() === session.saved || event.preventDefault());
}

addEventListener("unhandledrejection", ({ reason }) => say(reason.message));
start();
