// What is in view and which event is chosen, and what keys and buttons do.

const BARS_UV = [5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000], WIDTHS_S = [5, 10, 15, 30, 60, 120, 300, 900];
const view = { recording: recordings[0], start: 0, width: 60, cursor: 0, barUv: BARS_UV.find((uv) => 2 * uv >= facts.usual_uv) ?? 5000 };
let chosen = null; // a recording, and the id of one of its events

const chosenEvent = () => allEvents().find((event) => isSame(event, chosen));
const isInView = (time) => view.start <= time && time <= view.start + view.width;
const tell = (message) => { byId("message").textContent = message; };
const lookAt = (recording, time) => Object.assign(view, { recording, cursor: time, start: Math.floor(time - view.width / 2) });
const neighbour = (choices, value, by) => choices[choices.indexOf(value) + by] ?? value;
const typed = (id, recording = view.recording) => parseTime(byId(id).value, recording, view.start);

function show() {
  const event = chosenEvent(), { recording } = view, scroll = byId("scroll");
  scroll.max = Math.max(Math.ceil(recording.duration_s - view.width / 2), 0);
  scroll.value = view.start = Math.min(Math.max(view.start, 0), Number(scroll.max));
  const what = event ? `${listedEvents().findIndex((each) => isSame(each, event)) + 1}. ${event.level}${event.path ? ` by ${event.path}` : ""} in ` : "";
  byId("title").textContent = `${what}${recording.name} (${recording.patient}), channel ${recording.channel}`;
  byId("why").textContent = event?.why ? `It was missed because ${event.why}.` : "";
  for (const side of ["onset", "end"]) byId(side).value = event ? exactStampAt(recording, event.label[side]) : "";
  byId("goto").value = Number.isNaN(view.cursor) ? "" : exactStampAt(recording, view.cursor);
  byId("times").textContent = timeForms(recording);
  byId("gain").value = view.barUv;
  byId("width").value = view.width;
  byId("undo").disabled = !undoable.length;
  byId("clear").firstChild.textContent = event?.label.mark && !hasAlarm(event) ? "Remove " : "Clear ";
  for (const control of document.querySelectorAll(".of-event button, .of-event input")) control.disabled = !event;
  for (const button of document.querySelectorAll("[data-mark]")) button.setAttribute("aria-pressed", button.dataset.mark === event?.label.mark);
  drawView(byId("view"), view, event?.label);
  showList();
  showSummary(byId("patient").value);
  for (const each of recordings) showTimeline(each);
}

// Every action starts from the latest marks, and ends by showing them.
const action = (act) => (...given) => { loadMarks(); act(...given); show(); };

function choose(event) {
  if (!event) return;
  chosen = event;
  lookAt(event.recording, event.label.onset);
}

const timeForms = ({ clock_s, is_dated }) => (clock_s === null
  ? "This recording has no clock, so write a time as seconds, m:ss or h:mm:ss from its start."
  : `Write a time of day, as 22:40 or ${is_dated ? "2026-03-01 " : ""}22:40:15; or the time from the start, as +0:40:15.`);

function timeFault(time) {
  const { recording } = view, [first, last] = [0, recording.duration_s].map((at) => stampAt(recording, at));
  if (Number.isNaN(time)) return timeForms(recording);
  return time < 0 || time > recording.duration_s ? `This recording lasts from ${first} to ${last}.${recording.is_dated ? " To go to another, add the date." : ""}` : "";
}

// It never chooses an event. One that is far away is let go, so that no key changes it unseen.
function goTo(recording, time) {
  if (chosenEvent()?.recording !== recording || isFar(chosenEvent(), time, time)) chosen = null;
  lookAt(recording, time);
}

// A date may lead to another of the patient's recordings. A time that is refused leaves no cursor to add at.
function onGoTo() {
  const others = byId("goto").value.includes("-") ? recordings.filter((each) => each.patient === view.recording.patient) : [];
  const holder = [view.recording, ...others].find((each) => typed("goto", each) >= 0 && typed("goto", each) <= each.duration_s);
  if (holder) return goTo(holder, typed("goto", holder));
  tell(timeFault(typed("goto")));
  view.cursor = NaN;
}

function step(by) {
  const listed = listedEvents(), order = (recording, time) => recordings.indexOf(recording) * 1e9 + time;
  if (chosenEvent()) return choose(listed[listed.findIndex((event) => isSame(event, chosen)) + by]);
  const later = listed.filter((event) => order(event.recording, event.label.end) > order(view.recording, view.cursor || view.start));
  choose(by > 0 ? later[0] : listed[listed.length - later.length - 1]);
}

// The cursor stays where it is on the screen. If it is out of view, the middle does.
function setWidth(width) {
  const anchor = isInView(view.cursor) ? view.cursor : view.start + view.width / 2;
  Object.assign(view, { width, start: anchor - ((anchor - view.start) / view.width) * width });
}

const marking = (mark) => () => change(chosenEvent(), { mark });
const nudging = (side, by) => () => move(side, chosenEvent()?.label[side] + by);
const KEYS = {
  s: marking("seizure"), n: marking("not a seizure"), u: marking("unsure"), c: marking(""), delete: marking(""),
  j: () => step(1), k: () => step(-1),
  a: atCursor(addEvent), z: undo,
  b: atCursor(() => move("onset", view.cursor)), e: atCursor(() => move("end", view.cursor)),
  "[": nudging("onset", -1), "]": nudging("onset", 1), ",": nudging("end", -1), ".": nudging("end", 1),
  "+": () => { view.barUv = neighbour(BARS_UV, view.barUv, -1); },
  "=": () => KEYS["+"](),
  "-": () => { view.barUv = neighbour(BARS_UV, view.barUv, 1); },
  i: () => setWidth(neighbour(WIDTHS_S, view.width, -1)), o: () => setWidth(neighbour(WIDTHS_S, view.width, 1)),
  arrowleft: () => { view.start -= Math.ceil(view.width / 6); },
  arrowright: () => { view.start += Math.ceil(view.width / 6); },
};

function onKey(press) {
  const key = press.key.toLowerCase();
  const leaves = ["enter", "escape"].includes(key);
  tell(press.target.matches("select") && !leaves ? "The menu has the keys, until you press Enter." : "");
  if (press.target.matches("select, [type=text]")) return leaves && press.target.blur();
  const isShortcut = (press.ctrlKey || press.metaKey || press.altKey) && !press.getModifierState("AltGraph");
  if (!Object.hasOwn(KEYS, key) || (isShortcut && key !== "z")) return;
  press.preventDefault();
  action(KEYS[key])();
}

// A typed time is taken when the click is complete. Any sooner, the page could move under the pointer.
function onPointer(event) {
  const endsTyping = document.activeElement.type === "text" && event.target.closest("button, canvas, svg");
  if (event.type === "mousedown") tell("");
  if (endsTyping && event.type === "mousedown") event.preventDefault();
  if (endsTyping && event.type === "click") document.activeElement.blur();
}

recordings.forEach(addTimeline);
for (const name of Object.keys(FILTERS)) addTo(byId("filter"), "option", name).value = name;
for (const name of new Set(recordings.map((each) => each.patient))) addTo(byId("patient"), "option", name).value = name;
for (const uv of BARS_UV) addTo(byId("gain"), "option", `${uv} µV`).value = uv;
for (const seconds of WIDTHS_S) addTo(byId("width"), "option", `${seconds} s`).value = seconds;
for (const button of document.querySelectorAll("[data-key]")) button.onclick = action(KEYS[button.dataset.key]);
for (const side of ["onset", "end"]) byId(side).onchange = action(() => move(side, typed(side)));
byId("goto").onchange = action(onGoTo);
byId("filter").onchange = action(() => { chosen = null; choose(listedEvents()[0]); });
byId("gain").onchange = action(() => { view.barUv = Number(byId("gain").value); });
byId("width").onchange = action(() => setWidth(Number(byId("width").value)));
byId("scroll").oninput = action(() => { view.start = byId("scroll").valueAsNumber; });
byId("view").onclick = action(({ offsetX }) => {
  if (offsetX >= LEFT) view.cursor = Math.min(Math.round(10 * timeAt(byId("view"), view, offsetX)) / 10, view.recording.duration_s);
});
byId("save").onclick = action(save);
byId("discard").onclick = action(discard);
byId("print").onclick = () => print();
byId("patient").onchange = onstorage = action(() => {});
for (const id of ["gain", "width", "patient"]) byId(id).addEventListener("change", () => byId(id).blur());
addEventListener("keydown", onKey);
for (const type of ["mousedown", "click"]) addEventListener(type, onPointer, true);
addEventListener("resize", () => drawView(byId("view"), view, chosenEvent()?.label));
action(() => choose(allEvents()[0]))();
