// One patient's events on one sheet, for a clinician.

const MOST_ROWS = 35, DAY_MS = 86400000;
const KINDS = {
  "Confirmed": (event) => event.label.mark === "seizure",
  "Unconfirmed warnings": (event) => isUnconfirmed(event) && event.level === "warning",
  "Other unconfirmed": (event) => isUnconfirmed(event) && event.level !== "warning",
};
const LENGTHS = { "under 10 s": 10, "10–30 s": 30, "30–60 s": 60, "1–2 min": 120, "2–5 min": 300, "5 min or more": Infinity };

function isUnconfirmed({ label, level }) {
  return label.mark === "unsure" || (!label.mark && ["warning", "suspect"].includes(level));
}

const lengthOf = (event) => event.label.end - event.label.onset;
const dateOf = (ms) => new Date(ms).toISOString().slice(0, 10);

// By the wearer's wall clock; NaN if the recording has no date.
const startMs = (event) => 1000 * ((event.recording.clock_s ?? NaN) + event.label.onset);
const dayOf = (event) => (Number.isNaN(startMs(event)) ? "" : dateOf(startMs(event)));

function fillTable(id, rows) {
  byId(id).replaceChildren();
  rows.forEach((cells, at) => {
    const row = addTo(byId(id), "tr");
    for (const cell of cells) addTo(row, at ? "td" : "th", cell);
  });
}

// Each a name and its dates: single days, or as many together as keeps the table on the sheet.
function periods(dates) {
  const known = dates.filter(Boolean).sort(), found = new Map();
  const place = (date) => (Date.parse(date) - Date.parse(known[0])) / DAY_MS;
  const days = known.length > MOST_ROWS ? 7 * Math.ceil((place(known.at(-1)) + 1) / 7 / MOST_ROWS) : 1;
  for (const date of known) {
    const first = Date.parse(known[0]) + Math.floor(place(date) / days) * days * DAY_MS;
    const name = days === 1 ? date : `${dateOf(first)} to ${dateOf(first + (days - 1) * DAY_MS)}`;
    found.set(name, [...(found.get(name) ?? []), date]);
  }
  return dates.includes("") ? [...found, ["No date", [""]]] : [...found];
}

function showSummary(patient) {
  const events = allEvents().filter((event) => event.recording.patient === patient), watched = facts.watched[patient];
  const hours = (dates) => dates.reduce((sum, date) => sum + (watched[date] ?? 0), 0).toFixed(1);
  const counts = (own) => Object.values(KINDS).map((isOfKind) => own.filter(isOfKind).length);
  const [confirmed, warnings, others] = counts(events), dates = [...new Set([...Object.keys(watched), ...events.map(dayOf)])];
  const rejected = events.filter((event) => event.label.mark === "not a seizure").length;
  const channels = new Set(recordings.filter((each) => each.patient === patient).map((each) => each.channel));
  byId("whose").textContent = patient;
  byId("totals").textContent = `${counted(confirmed, "confirmed seizure")} and ${counted(warnings + others, "unconfirmed event")}`
    + ` in ${hours(dates)} hours watched, on ${[...channels].join(", ")}. Marked as no seizure, and left out: ${rejected}.`
    + (Object.hasOwn(facts.lost_warnings, patient) ? ` Warnings that left no EEG, and are not listed: ${facts.lost_warnings[patient]}.` : "");

  fillTable("days", [["Day", "Hours watched", ...Object.keys(KINDS), "Longest confirmed"], ...periods(dates).map(([name, days]) => {
    const own = events.filter((event) => days.includes(dayOf(event))), lengths = own.filter(KINDS.Confirmed).map(lengthOf);
    return [name, hours(days), ...counts(own), lengths.length ? clock(Math.max(...lengths)) : ""];
  })]);

  const spread = (names, nameOf) => [["", ...names], ...Object.entries(KINDS).map(([kind, isOfKind]) =>
    [kind, ...names.map((name) => events.filter((event) => isOfKind(event) && nameOf(event) === name).length || "·")])];
  const hoursOfDay = Array.from({ length: 24 }, (_, hour) => two(hour)).concat(dates.includes("") ? ["?"] : []);
  fillTable("hours", spread(hoursOfDay, (event) => (dayOf(event) ? two(new Date(startMs(event)).getUTCHours()) : "?")));
  fillTable("lengths", spread(Object.keys(LENGTHS), (event) => Object.keys(LENGTHS).find((name) => lengthOf(event) < LENGTHS[name])));
}
