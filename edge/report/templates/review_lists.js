// The list of events, the timeline of each recording, and the lines that say how far the work is.

const FILTERS = {
  "all": () => true,
  "with no mark": (event) => !event.label.mark,
  "warnings": (event) => event.level === "warning",
  "suspects": (event) => event.level === "suspect",
  "missed seizures": (event) => event.level === "missed",
  "marked as seizures": (event) => event.label.mark === "seizure",
};

const shortName = (recording) => `${recording.patient}: ${recording.name.split(/[\\/]/).pop()}`;

// The chosen event stays, even once its new mark no longer passes the filter.
const listedEvents = () => allEvents().filter((event) => FILTERS[byId("filter").value](event) || isSame(event, chosen));

function showList() {
  const list = byId("events"), all = allEvents(), top = list.scrollTop, changes = events.filter(isChanged).length;
  for (const option of byId("filter").options) option.textContent = `${option.value} (${all.filter(FILTERS[option.value]).length})`;
  list.replaceChildren();
  for (const event of listedEvents()) {
    const note = event.path?.includes("muscle") ? " (muscle)" : event.suspected ? " (suspected)" : "";
    const button = addTo(list, "button", `${stampAt(event.recording, event.label.onset)} ${event.level}${note} · ${event.label.mark || "no mark"}`);
    addTo(button, "small", shortName(event.recording));
    button.className = event.level.replace(" ", "-");
    button.onclick = action(() => choose(events.find((each) => isSame(each, event))));
    if (isSame(event, chosen)) button.setAttribute("aria-current", "true");
  }
  list.scrollTop = top;
  const place = list.querySelector("[aria-current]")?.getBoundingClientRect(), box = list.getBoundingClientRect();
  if (place && (place.top < box.top || place.bottom > box.bottom)) list.scrollTop += place.top - box.top - box.height / 2;

  const risk = marksAreKept ? "" : " This browser keeps no marks, so save them before you leave.";
  byId("progress").textContent = `${all.filter((event) => event.label.mark).length} of ${all.length} events marked.${risk}`;
  byId("unsaved").style.visibility = changes ? "" : "hidden";
  byId("changes").textContent = counted(changes, "change");
  byId("empty").hidden = all.length > 0;
}

function addShape(parent, tag, attributes) {
  const element = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function addTimeline(recording) {
  const row = addTo(byId("recordings"), "div");
  row.className = "timeline";
  addTo(row, "span", shortName(recording)).title = recording.name;
  recording.svg = addShape(row, "svg", { viewBox: `0 0 ${facts.columns} 18`, preserveAspectRatio: "none" });
  recording.svg.onclick = action((click) => {
    const box = recording.svg.getBoundingClientRect();
    goTo(recording, Math.round(((click.clientX - box.left) / box.width) * recording.duration_s));
    scrollTo(0, 0);
  });
  addTo(row, "span", lasting(recording.duration_s));
}

function showTimeline(recording) {
  const scale = facts.columns / recording.duration_s;
  const bar = (kind, first, end, y, height) =>
    addShape(recording.svg, "rect", { class: kind, x: first, width: Math.max(end - first, 2), y, height });
  recording.svg.replaceChildren();
  for (const kind of ["none", "suspect", "warning"]) {
    for (const [first, end] of recording.bars[kind]) bar(kind, first, end, 5, 10);
  }
  for (const { mark, onset, end } of labelsOf(recording)) {
    if (mark === "seizure") bar("seizure", onset * scale, end * scale, 0, 5);
  }
  if (recording === view.recording) bar("here", view.start * scale, (view.start + view.width) * scale, 15, 3);
}
