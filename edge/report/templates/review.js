// The list, the timelines, and what keys and buttons do. Users' text only ever enters as textContent.

const BARS_UV = [5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000];
const WIDTHS_S = [5, 10, 15, 30, 60, 120, 300, 900];
const byId = (id) => document.getElementById(id);
const view = { start: 0, width: 60, barUv: BARS_UV.find((uv) => 2 * uv >= facts.usual_uv) ?? 5000 };
let current = 0, excerpt = null;

function addTo(parent, tag, words = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = words;
  return element;
}

function addShape(parent, tag, attributes) {
  const element = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function shortName(recording) {
  return `${recording.patient}: ${recording.name.split(/[\\/]/).pop()}`;
}

function drawTimeline(recording) {
  const scale = facts.columns / recording.duration_s;
  const bar = (kind, first, end, y, height) =>
    addShape(recording.svg, "rect", { class: kind, x: first, width: Math.max(end - first, 2), y, height });
  recording.svg.replaceChildren();
  for (const kind of ["none", "suspect", "warning"]) {
    for (const [first, end] of recording.bars[kind]) bar(kind, first, end, 5, 10);
  }
  for (const event of recording.events) {
    const span = [event.label.onset * scale, event.label.end * scale];
    if (event.label.mark === "seizure") bar("seizure", ...span, 0, 5);
    if (event === events[current]) bar("here", ...span, 15, 3);
  }
}

function describe(event) {
  event.heading.textContent = `${clock(event.onset_s)} ${event.level}${event.path?.includes("muscle") ? " (muscle)" : ""} · ${event.label.mark || "no mark"}`;
}

function showProgress() {
  const marked = events.filter((event) => event.label.mark).length;
  const risk = marksAreKept ? "" : " This browser keeps no marks, so save them before you leave.";
  byId("progress").textContent = `${marked} of ${events.length} events marked.${risk}`;
}

function show() {
  const event = events[current], { label } = event, scroll = byId("scroll");
  scroll.min = excerpt.start;
  scroll.max = Math.max(Math.ceil(excerpt.end - view.width), excerpt.start);
  scroll.value = view.start = Math.min(Math.max(view.start, excerpt.start), Number(scroll.max));
  const cut = excerpt.end < event.onset_s + event.duration_s - 1 ? ` Its EEG is here up to ${clock(excerpt.end)}.` : "";
  byId("title").textContent = `${current + 1}. ${event.level}${event.path ? ` by ${event.path}` : ""} in ${event.recording.name} (${event.patient}).${cut}`;
  byId("onset").value = label.onset;
  byId("end").value = label.end;
  byId("gain").value = view.barUv;
  byId("width").value = view.width;
  for (const button of document.querySelectorAll("[data-mark]")) {
    button.setAttribute("aria-pressed", Boolean(label.mark) && button.dataset.mark === label.mark);
  }
  describe(event);
  drawTimeline(event.recording);
  drawEvent(byId("view"), view, excerpt, label);
  showProgress();
}

function select(index) {
  const before = events[current], list = byId("events");
  current = Math.min(Math.max(index, 0), events.length - 1);
  before.button.removeAttribute("aria-current");
  drawTimeline(before.recording);
  const { button, onset_s } = events[current];
  button.setAttribute("aria-current", "true");
  const top = button.getBoundingClientRect().top - list.getBoundingClientRect().top;
  if (top < 0 || top + button.offsetHeight > list.clientHeight) list.scrollTop += top - list.clientHeight / 2;
  excerpt = readExcerpt(current);
  view.start = Math.floor(onset_s) - facts.before_s;
  show();
}

function change(what) {
  changeLabel(events[current], what);
  show();
}

function look(what) {
  Object.assign(view, what);
  show();
}

function neighbour(choices, value, step) {
  return choices[choices.indexOf(value) + step] ?? value;
}

// The middle of the view stays where it is.
function setWidth(width) {
  look({ width, start: Math.round(view.start + (view.width - width) / 2) });
}

const KEYS = {
  s: () => change({ mark: "seizure" }),
  n: () => change({ mark: "not a seizure" }),
  u: () => change({ mark: "unsure" }),
  c: () => change({ mark: "" }),
  j: () => select(current + 1),
  k: () => select(current - 1),
  "[": () => change({ onset: events[current].label.onset - 1 }),
  "]": () => change({ onset: events[current].label.onset + 1 }),
  ",": () => change({ end: events[current].label.end - 1 }),
  ".": () => change({ end: events[current].label.end + 1 }),
  "+": () => look({ barUv: neighbour(BARS_UV, view.barUv, -1) }),
  "=": () => KEYS["+"](),
  "-": () => look({ barUv: neighbour(BARS_UV, view.barUv, 1) }),
  i: () => setWidth(neighbour(WIDTHS_S, view.width, -1)),
  o: () => setWidth(neighbour(WIDTHS_S, view.width, 1)),
  arrowleft: () => look({ start: view.start - Math.ceil(view.width / 6) }),
  arrowright: () => look({ start: view.start + Math.ceil(view.width / 6) }),
};

function onKey(press) {
  const action = KEYS[press.key.toLowerCase()];
  const isShortcut = (press.ctrlKey || press.metaKey || press.altKey) && !press.getModifierState("AltGraph");
  if (!action || isShortcut || press.target.type === "number") return;
  press.preventDefault();
  action();
}

function onClick(click) {
  const { onset, end } = events[current].label;
  const time = Math.round(2 * timeAt(byId("view"), view, click.offsetX)) / 2;
  if (click.offsetX >= LEFT) change(time < (onset + end) / 2 ? { onset: time } : { end: time });
}

function onTimelineClick(recording, click) {
  const box = recording.svg.getBoundingClientRect();
  const time = ((click.clientX - box.left) / box.width) * recording.duration_s;
  const distance = (event) => Math.abs(event.onset_s - time);
  const [nearest] = [...recording.events].sort((a, b) => distance(a) - distance(b));
  if (!nearest) return;
  select(events.indexOf(nearest));
  scrollTo(0, 0);
}

function setUpEvents() {
  events.forEach((event, index) => {
    event.button = addTo(byId("events"), "button");
    event.button.className = event.level.replace(" ", "-");
    event.button.onclick = () => select(index);
    event.heading = addTo(event.button, "span");
    addTo(event.button, "small", shortName(event.recording));
    describe(event);
  });
  for (const uv of BARS_UV) addTo(byId("gain"), "option", `${uv} µV`).value = uv;
  for (const seconds of WIDTHS_S) addTo(byId("width"), "option", `${seconds} s`).value = seconds;
  for (const button of document.querySelectorAll("[data-mark]")) button.onclick = () => change({ mark: button.dataset.mark });
  for (const button of document.querySelectorAll("[data-key]")) button.onclick = KEYS[button.dataset.key];
  byId("previous").onclick = KEYS.k;
  byId("next").onclick = KEYS.j;
  byId("onset").onchange = () => change({ onset: byId("onset").valueAsNumber });
  byId("end").onchange = () => change({ end: byId("end").valueAsNumber });
  byId("gain").onchange = () => look({ barUv: Number(byId("gain").value) });
  byId("width").onchange = () => setWidth(Number(byId("width").value));
  byId("scroll").oninput = () => look({ start: byId("scroll").valueAsNumber });
  byId("view").onclick = onClick;
  addEventListener("keydown", onKey);
  addEventListener("resize", show);
  select(0);
}

for (const recording of recordings) {
  const row = addTo(byId("recordings"), "div");
  row.className = "timeline";
  addTo(row, "span", shortName(recording)).title = recording.name;
  recording.svg = addShape(row, "svg", { viewBox: `0 0 ${facts.columns} 18`, preserveAspectRatio: "none" });
  recording.svg.onclick = (click) => onTimelineClick(recording, click);
  addTo(row, "span", clock(recording.duration_s));
  drawTimeline(recording);
}
byId("save").onclick = saveLabels;
if (events.length) {
  setUpEvents();
} else {
  document.querySelector("main").remove();
  byId("empty").hidden = false;
}
