// One patient's events on one sheet, for a clinician.

const MOST_ROWS = 31;
const KINDS = {
  "Confirmed": (event) => event.label.mark === "seizure",
  "Unconfirmed warnings": (event) => isUnconfirmed(event) && event.level === "warning",
  "Other unconfirmed": (event) => isUnconfirmed(event) && event.level !== "warning",
};
const LENGTHS = { "under 10 s": 10, "10–30 s": 30, "30–60 s": 60, "1–2 min": 120, "2–5 min": 300, "5 min or more": Infinity };
// The first that keeps the table on the sheet is used.
const PERIODS = {
  "Day": (date) => date,
  "Week from": (date) => isoOf(Date.parse(date) / 1000 - ((new Date(date).getUTCDay() + 6) % 7) * DAY_S).slice(0, 10),
  "Month": (date) => date.slice(0, 7),
  "Year": (date) => date.slice(0, 4),
};

const isUnconfirmed = (event) => event.label.mark === "unsure" || (!event.label.mark && hasAlarm(event));
const lengthOf = (event) => event.label.end - event.label.onset;
const dayOf = (event) => dayAt(event.recording, event.label.onset);
const hourOf = ({ recording, label }) => (recording.clock_s === null ? "No clock" : `${clockAt(recording, label.onset).slice(0, 2)}:00`);
const countsOf = (own) => Object.values(KINDS).map((isOfKind) => own.filter(isOfKind).length);

function fillTable(id, rows) {
  byId(id).replaceChildren();
  rows.forEach((cells, at) => {
    const row = addTo(byId(id), "tr");
    for (const cell of cells) addTo(row, at ? "td" : "th", cell);
  });
}

function showSummary(patient) {
  const own = allEvents().filter((event) => event.recording.patient === patient), watched = facts.watched[patient];
  const hours = (dates) => dates.reduce((sum, date) => sum + (watched[date] ?? 0), 0).toFixed(1);
  const [confirmed, warnings, others] = countsOf(own), dates = [...new Set([...Object.keys(watched), ...own.map(dayOf)])].sort();
  const rejected = own.filter((event) => event.label.mark === "not a seizure").length, known = dates.filter(Boolean);
  const before = own.filter(KINDS.Confirmed).filter((event) => event.inTable.mark === "seizure").length;
  const channels = new Set(recordings.filter((each) => each.patient === patient).map((each) => each.channel));
  byId("whose").textContent = patient + (known.length ? `, ${known[0]} to ${known.at(-1)}` : "");
  byId("totals").textContent = `${counted(confirmed, "confirmed seizure")} and ${counted(warnings + others, "unconfirmed event")}`
    + ` in ${hours(dates)} hours watched, on ${[...channels].join(", ")}. Of those confirmed, ${before} had that label already,`
    + ` and ${confirmed - before} got it in this browser. Marked as no seizure, and left out: ${rejected}.`
    + (Object.hasOwn(facts.lost_warnings, patient) ? ` Warnings that left no EEG, and are not listed: ${facts.lost_warnings[patient]}.` : "");

  const [period, nameOf] = Object.entries(PERIODS).find(([name, of]) => name === "Year" || new Set(known.map(of)).size <= MOST_ROWS);
  const periods = Map.groupBy(dates, (date) => (date ? nameOf(date) : "No date")), byDay = Map.groupBy(own, dayOf);
  fillTable("days", [[period, "Hours watched", ...Object.keys(KINDS), "Longest confirmed"], ...[...periods].map(([name, days]) => {
    const within = days.flatMap((day) => byDay.get(day) ?? []), lengths = within.filter(KINDS.Confirmed).map(lengthOf);
    return [name, hours(days), ...countsOf(within), lengths.length ? lasting(Math.max(...lengths)) : ""];
  })]);
  const spread = (id, title, names, groups) => fillTable(id, [[title, ...Object.keys(KINDS)], ...names.map((name) => [name, ...countsOf(groups.get(name) ?? [])])]);
  const byHour = Map.groupBy(own, hourOf), hoursOfDay = Array.from({ length: 24 }, (_, hour) => `${two(hour)}:00`);
  spread("hours", "Hour of the day", byHour.has("No clock") ? [...hoursOfDay, "No clock"] : hoursOfDay, byHour);
  spread("lengths", "Length", Object.keys(LENGTHS), Map.groupBy(own, (event) => Object.keys(LENGTHS).find((name) => lengthOf(event) < LENGTHS[name])));
}
