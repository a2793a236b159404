// The Gantt chart

const ROOMY_ROWS = 12; // robots; a larger team gets thinner rows

function drawRow(actor) {
  const row = add(byId("rows"), "div", { class: `row ${kindOf(actor)}` });
  explain(add(row, "span", { class: "name" }, actor.name), () => describeActor(actor));
  link(actor, row);
  const lane = add(row, "div", { class: "lane" });
  for (const span of actor.spans) {
    const bar = add(lane, "div", tinted(span.activity, actor.colour));
    bar.style.color = actor.ink;
    Object.assign(bar.style, { left: percent(span.start), width: percent(span.end - span.start) });
    if (span.load && actor.role === "robot") add(bar, "span", {}, span.load);
    explain(bar, () => describeSpan(span));
  }
}

/** A run lists each replan and each change. */
function drawReplan([start, cause], number) {
  if (number === 0) return;
  const row = add(byId("replans"), "li");
  const button = add(row, "button", { type: "button" }, seconds(start));
  button.addEventListener("click", () => seek(start));
  add(row, "span", {}, cause);
  add(byId("marks"), "div", { class: "replan", style: `left: ${percent(start)}` });
  painters.push((time) => row.classList.toggle("latest", number === chapterAt(time)));
}

function drawChart() {
  story.chapters.forEach(drawReplan);
  (isRun ? story.robots : actors).forEach(drawRow);
  byId("rows").classList.toggle("compact", story.robots.length > ROOMY_ROWS);
  byId("held-key").hidden = !isRun;
  byId("parking-key").hidden = isRun;
  byId("pushing-key").hidden = isRun || story.objects.length === 0;
  byId("turning-key").hidden = !story.has_turns;
  for (const time of ticks(0, story.duration, spacing(story.duration, 8))) {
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
seek(story.time);
if (location.hash === "#play" && story.duration > 0) togglePlaying();
