// The marks, by one rule: a page shows its table, plus every edit that is later than that table.
//
// An edit is the whole label of one event, with the time. The browser stores it under the event's
// lasting id, and nothing but a later edit of that event replaces it. A saved table has the ids and its time.

const facts = JSON.parse(byId("facts").textContent);
const { recordings } = facts, STORE = "seizure-edge-edit", undoable = [];
const edits = new Map(recordings.map((recording) => [recording.key, new Map()]));
let events = [], marksAreKept = true, latestMs = Math.max(...recordings.map((recording) => recording.saved_ms));

const isSameLabel = (a, b) => a.mark === b.mark && a.onset === b.onset && a.end === b.end;
const isSame = (event, other) => event.recording === other?.recording && event.id === other.id;
const hasAlarm = (event) => ["warning", "suspect"].includes(event.level) || event.suspected;
const isChanged = ({ label, inTable }) => Boolean(label.mark || inTable.mark) && !isSameLabel(label, inTable);
const allEvents = () => recordings.flatMap((recording) => recording.listed);
const labelsOf = (recording) => recording.listed.map((event) => event.label);
const markedAt = (recording, { onset, end }, id) =>
  recording.edited.find((each) => each.id !== id && each.label.mark && each.label.onset < end && onset < each.label.end);

// An event that only its mark made is gone when that is. An alarm within a marked event is part of that one.
const isListed = (event) => event.label.mark || ((hasAlarm(event) || event.mark === "") && !markedAt(event.recording, event.label));

function withStore(use) {
  try {
    use(localStorage);
  } catch {
    marksAreKept = false;
  }
}

// Later than any edit or table before, even if the computer's clock has gone back.
function nextMs() {
  latestMs = Math.max(Date.now(), latestMs + 1);
  withStore((store) => store.setItem(STORE, latestMs = Math.max(latestMs, Number(store.getItem(STORE)) + 1)));
  return latestMs;
}

// A table has no row for an event without a mark, so it never overrules that one's times.
function eventsOf(recording) {
  const own = edits.get(recording.key), known = new Set(recording.events.map((event) => event.id));
  const added = [...own].filter(([id, edit]) => !known.has(id) && edit.onset < recording.duration_s)
    .map(([id, { onset, end }]) => ({ id, level: "added", onset_s: onset, duration_s: end - onset }));
  return [...recording.events, ...added].sort((a, b) => a.onset_s - b.onset_s).map((event) => {
    const inTable = { mark: event.mark ?? "", onset: exact(event.onset_s), end: exact(event.onset_s + event.duration_s) };
    const edit = own.get(event.id), applies = edit && !edit.isDropped && (edit.ms > recording.saved_ms || !(edit.mark || inTable.mark));
    return { ...event, recording, inTable, label: applies ? edit : inTable };
  });
}

// Another tab may have made edits, so this comes before each action.
function loadMarks() {
  withStore((store) => {
    for (const name of Object.keys(store)) {
      const [prefix, key, id] = name.split(" "), own = prefix === STORE && edits.get(key), edit = own && JSON.parse(store.getItem(name));
      if (edit && edit.ms > (own.get(id)?.ms ?? 0)) own.set(id, edit);
    }
  });
  for (const recording of recordings) {
    recording.edited = eventsOf(recording);
    recording.listed = recording.edited.filter(isListed);
  }
  events = recordings.flatMap((recording) => recording.edited);
}

// Each change is an event, with the label that it is `to` have. One that `isDropped` leaves each page to its own table.
function storeEdits(changes) {
  for (const { recording, id, to, isDropped } of changes) {
    const edit = { mark: to.mark, onset: exact(to.onset), end: exact(to.end), ms: nextMs(), isDropped };
    edits.get(recording.key).set(id, edit);
    withStore((store) => store.setItem(`${STORE} ${recording.key} ${id}`, JSON.stringify(edit)));
  }
  loadMarks();
}

// A row for each marked event, and one for each file that has none.
function labelTable() {
  const columns = Object.keys(recordings[0].files[0].cells).filter((column) => recordings.some((each) => each.files[0].cells[column]));
  const rows = [[...columns, "review time", "review id", "onset", "end", "review"]], now = isoOf(nextMs() / 1000);
  for (const recording of recordings) {
    const marked = recording.edited.filter((event) => event.label.mark);
    for (const file of recording.files) {
      const cells = [...columns.map((column) => `"${file.cells[column].replaceAll('"', '""')}"`), now];
      const own = marked.filter(({ label }) => file === recording.files.find((each) => label.onset < (each.end_s ?? Infinity)));
      for (const { id, label } of own) rows.push([...cells, id, exact(label.onset - file.start_s), exact(label.end - file.start_s), label.mark]);
      if (!own.length) rows.push([...cells, "", "", "", ""]);
    }
  }
  return rows.map((row) => row.join(",") + "\r\n").join("");
}
