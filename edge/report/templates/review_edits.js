// What the user can do to the labels, and what is refused.

const ADDED_S = 30, SHORTEST_S = 0.5, REACH_S = 300;
const refuse = (why) => tell(`Nothing was changed. ${why}`);
const atCursor = (act) => () => (isInView(view.cursor) ? act() : refuse("The cursor is out of sight. Go to a time, or click on the EEG."));
const isFar = (event, onset, end) => onset > event.label.end + REACH_S || end < event.label.onset - REACH_S;

// Two marks on one stretch would count twice, or contradict each other.
function change(event, fields) {
  if (!event) return refuse("Choose an event from the list, or add one.");
  const to = { ...event.label, ...fields }, other = to.mark && markedAt(event.recording, to, event.id);
  if (other) return refuse(`It would overlap the marked event at ${stampAt(event.recording, other.label.onset)}. Move or clear that one first.`);
  if (!isSameLabel(to, event.label)) changeAll([{ ...event, to }]);
}

function changeAll(changes) {
  undoable.push(changes);
  storeEdits(changes);
}

// `side` is "onset" or "end".
function move(side, time) {
  const event = chosenEvent();
  if (!event) return change(event);
  const { onset, end } = { ...event.label, [side]: time };
  if (timeFault(time)) return refuse(timeFault(time));
  if (isFar(event, onset, end)) return refuse("That time belongs to another event. Go to it, and add one there.");
  if (end - onset < SHORTEST_S) return refuse(`An event lasts at least ${SHORTEST_S} s. Move its ${side === "end" ? "onset" : "end"} first.`);
  change(event, { [side]: exact(time) });
  if (!isInView(time)) lookAt(event.recording, time);
}

function addEvent() {
  const { recording, cursor: onset } = view, own = labelsOf(recording);
  const end = Math.min(onset + ADDED_S, recording.duration_s, ...own.map((label) => label.onset).filter((at) => at > onset));
  const there = own.some((label) => label.onset <= onset && onset < label.end);
  if (there || end - onset < SHORTEST_S) return refuse(there ? "An event is there already. Choose it, and mark it." : "There is no room for an event.");
  chosen = { recording, id: `a${nextMs()}` };
  change({ ...chosen, label: { mark: "", onset: exact(onset), end: exact(end) } }, { mark: "seizure" });
}

// It leaves alone what another tab has done since.
function undo() {
  const last = undoable.pop() ?? [], current = (done) => events.find((event) => isSame(event, done));
  const isInTheWay = (other) => other && !last.some((done) => isSame(other, done));
  const own = last.filter((done) => isSameLabel(current(done).label, done.to) && !isInTheWay(done.label.mark && markedAt(done.recording, done.label, done.id)));
  storeEdits(own.map((done) => ({ ...done, to: done.label, isDropped: false })));
  if (own.length < last.length) tell("Another tab has made a later change there, which stays.");
  if (own.length && !isSame(own[0], chosen)) choose(current(own[0]));
}

function discard() {
  const changes = events.filter(isChanged).map((event) => ({ ...event, to: event.inTable, isDropped: true }));
  if (confirm(`Drop ${counted(changes.length, "change")} from this browser? Saved tables keep what they have. Z undoes it.`)) changeAll(changes);
}

// A page is never told whether a download arrived, so nothing counts as saved.
function save() {
  const href = URL.createObjectURL(new Blob(["\ufeff", labelTable()], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: "labels.csv" }).click();
  tell("Check that labels.csv is among the browser's downloads. A page that is made from it will lack nothing.");
}
