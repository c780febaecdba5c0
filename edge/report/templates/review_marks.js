// The marks: kept in the browser between visits, and saved as a table of labels.
//
// A recording has a label for each of its events, and then those that the user added. What the
// browser keeps of them is used only if this very page has shown it, or if it was never saved and
// is later than the table that the page was made from. Otherwise the table wins.

const facts = JSON.parse(byId("facts").textContent);
const { recordings } = facts;
const MARKS = ["", "seizure", "not a seizure", "unsure"];
const undoable = [];
let marksAreKept = true;

const storageKey = (recording) => `seizure-edge marks ${recording.key}`;

function labelsInFile(recording) {
  return recording.events.map((event) => ({ mark: event.mark, onset: event.onset_s, end: event.onset_s + event.duration_s }));
}

function kept(recording) {
  try {
    const record = JSON.parse(localStorage.getItem(storageKey(recording)));
    const isSound = record?.labels.length >= recording.events.length
      && record.labels.every((label) => MARKS.includes(label.mark) && label.onset < label.end);
    const applies = isSound && (record.pages.includes(facts.page) || (!record.isSaved && record.changedMs > facts.labelled_ms));
    return applies ? record : null;
  } catch {
    marksAreKept = false;
    return null;
  }
}

function keep(recording) {
  try {
    localStorage.setItem(storageKey(recording), JSON.stringify(recording.record));
  } catch {
    marksAreKept = false;
  }
}

// Another tab may have changed them, so this comes before each change, and before saving.
function loadMarks(recording) {
  const record = marksAreKept ? kept(recording) : null;
  const fromFile = { labels: labelsInFile(recording), pages: [facts.page], isSaved: true, changedMs: 0 };
  recording.record = record ?? recording.record ?? fromFile;
  if (record && !record.pages.includes(facts.page)) {
    record.pages.push(facts.page);
    keep(recording);
  }
}

function setLabels(recording, labels, isSaved = false) {
  Object.assign(recording.record, { labels, isSaved, changedMs: Date.now() });
  keep(recording);
}

// `edit` changes a copy of the recording's labels. Gives what that gives.
function editLabels(recording, edit) {
  loadMarks(recording);
  const before = recording.record.labels, labels = structuredClone(before), result = edit(labels);
  const index = labels.findIndex((label, at) => JSON.stringify(label) !== JSON.stringify(before[at]));
  if (index >= 0) {
    undoable.push({ recording, index, label: before[index] });
    setLabels(recording, labels);
  }
  return result;
}

// Gives where the change was.
function undoChange() {
  const last = undoable.pop();
  if (!last) return null;
  loadMarks(last.recording);
  const labels = [...last.recording.record.labels];
  labels.splice(last.index, 1, ...(last.label ? [last.label] : []));
  setLabels(last.recording, labels);
  return last;
}

function discardChanges() {
  for (const recording of recordings.filter((each) => !each.record.isSaved)) {
    setLabels(recording, recording.record.lastSaved ?? labelsInFile(recording), true);
  }
  undoable.length = 0;
}

// A row for each marked event, and one for each file that has none.
function labelTable() {
  const columns = ["file", "patient", "channel", "file start", "file rate", "file unit"].filter(
    (column) => recordings.some((recording) => recording.files[0].cells[column]));
  const quoted = (text) => `"${text.replaceAll('"', '""')}"`;
  const seconds = (time) => String(Math.round(time * 100) / 100);
  const rows = [[...columns, "onset", "end", "review"]];
  for (const recording of recordings) {
    const marked = recording.record.labels.filter((label) => label.mark).sort((a, b) => a.onset - b.onset);
    for (const file of recording.files) {
      const cells = columns.map((column) => quoted(file.cells[column]));
      const labels = marked.filter((label) => file === recording.files.find((each) => label.onset < (each.end_s ?? Infinity)));
      for (const { onset, end, mark } of labels) rows.push([...cells, seconds(onset - file.start_s), seconds(end - file.start_s), mark]);
      if (!labels.length) rows.push([...cells, "", "", ""]);
    }
  }
  return rows.map((row) => row.join(",") + "\r\n").join("");
}

function saveLabels() {
  recordings.forEach(loadMarks);
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(["\ufeff", labelTable()], { type: "text/csv" }));
  link.download = "labels.csv";
  link.click();
  for (const recording of recordings.filter((each) => !each.record.isSaved)) {
    recording.record.lastSaved = recording.record.labels;
    setLabels(recording, recording.record.labels, true);
  }
}

// Each label with its event, in order of time within each recording.
function allEvents() {
  return recordings.flatMap((recording) => recording.record.labels
    .map((label, index) => ({ level: "added", onset_s: label.onset, ...recording.events[index], recording, index, label }))
    .sort((a, b) => a.onset_s - b.onset_s));
}
