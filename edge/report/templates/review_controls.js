// What is in view and which event is chosen, and what keys and buttons do to those.

const BARS_UV = [5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000];
const WIDTHS_S = [5, 10, 15, 30, 60, 120, 300, 900];
const ADDED_S = 30, REACH_S = 300;
const view = { recording: recordings[0], start: 0, width: 60, cursor: 0, barUv: BARS_UV.find((uv) => 2 * uv >= facts.usual_uv) ?? 5000 };
let chosen = null; // a recording, and the index of one of its labels

const chosenEvent = () => allEvents().find((event) => isSame(event, chosen));
const isInView = (time) => view.start <= time && time <= view.start + view.width;

function show(message = "") {
  const event = chosenEvent(), { recording } = view, scroll = byId("scroll");
  scroll.max = Math.max(Math.ceil(recording.duration_s - view.width / 2), 0);
  scroll.value = view.start = Math.min(Math.max(view.start, 0), Number(scroll.max));
  const what = event ? `${listedEvents(chosen).findIndex((each) => isSame(each, event)) + 1}. ${event.level}${event.path ? ` by ${event.path}` : ""} in ` : "";
  byId("title").textContent = `${what}${recording.name} (${recording.patient}), channel ${recording.channel}`;
  byId("message").textContent = message;
  byId("onset").value = event ? exactClock(event.label.onset) : "";
  byId("end").value = event ? exactClock(event.label.end) : "";
  byId("goto").value = exactClock(view.cursor);
  byId("gain").value = view.barUv;
  byId("width").value = view.width;
  byId("undo").disabled = !undoable.length;
  for (const control of document.querySelectorAll(".of-event button, .of-event input")) control.disabled = !event;
  for (const button of document.querySelectorAll("[data-mark]")) {
    button.setAttribute("aria-pressed", Boolean(button.dataset.mark) && button.dataset.mark === event?.label.mark);
  }
  drawView(byId("view"), view, event?.label);
  showList(chosen, choose);
  showProgress();
  showSummary(recording.patient);
  for (const each of recordings) showTimeline(each, view);
}

function look(what, message) {
  Object.assign(view, what);
  show(message);
}

function choose(event) {
  if (!event) return show();
  chosen = { recording: event.recording, index: event.index };
  look({ recording: event.recording, cursor: event.label.onset, start: Math.floor(event.label.onset - view.width / 2) });
}

// Chooses the event that is there, or none, so that no key changes one that is out of sight.
function goTo(recording, time) {
  const isThere = ({ onset, end }) => onset - view.width / 2 <= time && time <= end + view.width / 2;
  const index = recording.record.labels.findIndex(isThere);
  chosen = index < 0 ? null : { recording, index };
  look({ recording, cursor: time, start: Math.floor(time - view.width / 2) });
}

function step(by) {
  const events = listedEvents(chosen), order = (recording, time) => recordings.indexOf(recording) * 1e9 + time;
  if (chosen) return choose(events[events.findIndex((event) => isSame(event, chosen)) + by]);
  const later = events.filter((event) => order(event.recording, event.onset_s) > order(view.recording, view.cursor));
  choose(by > 0 ? later[0] : events[events.length - later.length - 1]);
}

function mark(word) {
  if (!chosenEvent()) return show("No event is chosen. Choose one from the list, or add one.");
  editLabels(chosen.recording, (labels) => { labels[chosen.index].mark = word; });
  show();
}

function timeFault(time) {
  if (Number.isNaN(time)) return "Write a time as seconds or as h:mm:ss.";
  return time < 0 || time > view.recording.duration_s ? `This recording lasts ${clock(view.recording.duration_s)}.` : "";
}

// `side` is "onset" or "end". A time that will not do changes nothing, and the page says why.
function move(side, time) {
  const event = chosenEvent();
  if (!event) return mark();
  const { onset, end } = { ...event.label, [side]: time }, last = event.onset_s + event.duration_s;
  let fault = timeFault(time);
  if (!fault && event.level !== "added" && (onset > last + REACH_S || end < event.onset_s - REACH_S)) {
    fault = "That time belongs to another event. Go to it, and add one there.";
  }
  if (!fault && onset >= end) fault = `The onset must come before the end. Move the ${side === "end" ? "onset" : "end"} first, or add another event.`;
  if (fault) return show(`Nothing was changed. ${fault}`);
  editLabels(chosen.recording, (labels) => { labels[chosen.index][side] = time; });
  look(isInView(time) ? {} : { start: Math.floor(time - view.width / 2), cursor: time });
}

function nudge(side, by) {
  move(side, chosenEvent()?.label[side] + by);
}

function addEvent() {
  const { recording, cursor } = view, onset = Math.min(cursor, recording.duration_s - 0.5);
  const label = { mark: "seizure", onset, end: Math.min(onset + ADDED_S, recording.duration_s) };
  chosen = { recording, index: editLabels(recording, (labels) => labels.push(label)) - 1 };
  look(isInView(cursor) ? {} : { start: Math.floor(cursor - view.width / 2) });
}

function undo() {
  const place = undoChange();
  if (!place || isSame(place, chosen)) return show();
  choose(allEvents().find((event) => isSame(event, place)));
}

// The cursor stays where it is on the screen. If it is out of view, the middle does.
function setWidth(width) {
  const anchor = isInView(view.cursor) ? view.cursor : view.start + view.width / 2;
  look({ width, start: anchor - ((anchor - view.start) / view.width) * width });
}

function neighbour(choices, value, by) {
  return choices[choices.indexOf(value) + by] ?? value;
}

const KEYS = {
  s: () => mark("seizure"),
  n: () => mark("not a seizure"),
  u: () => mark("unsure"),
  c: () => mark(""),
  j: () => step(1),
  k: () => step(-1),
  a: addEvent,
  z: undo,
  b: () => move("onset", view.cursor),
  e: () => move("end", view.cursor),
  "[": () => nudge("onset", -1),
  "]": () => nudge("onset", 1),
  ",": () => nudge("end", -1),
  ".": () => nudge("end", 1),
  "+": () => look({ barUv: neighbour(BARS_UV, view.barUv, -1) }),
  "=": () => KEYS["+"](),
  "-": () => look({ barUv: neighbour(BARS_UV, view.barUv, 1) }),
  i: () => setWidth(neighbour(WIDTHS_S, view.width, -1)),
  o: () => setWidth(neighbour(WIDTHS_S, view.width, 1)),
  arrowleft: () => look({ start: view.start - Math.ceil(view.width / 6) }),
  arrowright: () => look({ start: view.start + Math.ceil(view.width / 6) }),
};

function onKey(press) {
  const key = press.key.toLowerCase();
  if (press.target.type === "text") return ["enter", "escape"].includes(key) && press.target.blur();
  const isShortcut = (press.ctrlKey || press.metaKey || press.altKey) && !press.getModifierState("AltGraph");
  if (!Object.hasOwn(KEYS, key) || (isShortcut && key !== "z")) return;
  press.preventDefault();
  KEYS[key]();
}

function onGoTo() {
  const time = parseTime(byId("goto").value), fault = timeFault(time);
  if (fault) return show(fault);
  goTo(view.recording, time);
}

function onClick(click) {
  const time = Math.round(10 * timeAt(byId("view"), view, click.offsetX)) / 10;
  if (click.offsetX >= LEFT) look({ cursor: Math.min(time, view.recording.duration_s) });
}

function reload() {
  recordings.forEach(loadMarks);
  show();
}

for (const recording of recordings) {
  loadMarks(recording);
  addTimeline(recording, (...place) => { goTo(...place); scrollTo(0, 0); });
}
for (const name of Object.keys(FILTERS)) addTo(byId("filter"), "option", name).value = name;
for (const uv of BARS_UV) addTo(byId("gain"), "option", `${uv} µV`).value = uv;
for (const seconds of WIDTHS_S) addTo(byId("width"), "option", `${seconds} s`).value = seconds;
for (const button of document.querySelectorAll("[data-mark]")) button.onclick = () => mark(button.dataset.mark);
for (const button of document.querySelectorAll("[data-key]")) button.onclick = () => KEYS[button.dataset.key]();
for (const side of ["onset", "end"]) byId(side).onchange = () => move(side, parseTime(byId(side).value));
byId("goto").onchange = onGoTo;
byId("filter").onchange = () => { chosen = null; choose(listedEvents(null)[0]); };
byId("gain").onchange = () => look({ barUv: Number(byId("gain").value) });
byId("width").onchange = () => setWidth(Number(byId("width").value));
byId("scroll").oninput = () => look({ start: byId("scroll").valueAsNumber });
byId("view").onclick = onClick;
byId("undo").onclick = undo;
byId("save").onclick = () => { saveLabels(); show(); };
byId("discard").onclick = () => { discardChanges(); show(); };
byId("print").onclick = () => print();
addEventListener("keydown", onKey);
addEventListener("resize", () => drawView(byId("view"), view, chosenEvent()?.label));
addEventListener("storage", reload);
choose(allEvents()[0]);
