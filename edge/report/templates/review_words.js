// Times as words, and words as elements. Users' text only ever enters as textContent.
// A recording's `clock_s` is its start by the wearer's wall clock, or null. Its date may be unknown.

const DAY_S = 86400;
const byId = (id) => document.getElementById(id);
const two = (n) => String(n).padStart(2, "0");
const counted = (n, noun) => `${n} ${noun}${n === 1 ? "" : "s"}`;
const exact = (seconds) => Math.round(seconds * 1e6) / 1e6;
const isoOf = (seconds) => new Date(Math.round(1000 * seconds)).toISOString();
const lasting = (seconds) => Math.floor(seconds / 3600) + isoOf(seconds).slice(13, 19);
const dayAt = (recording, time) => (recording.is_dated ? isoOf(recording.clock_s + time).slice(0, 10) : "");
const clockAt = ({ clock_s }, time) => (clock_s === null ? lasting(time) : isoOf(clock_s + time).slice(11, 19));
const stampAt = (recording, time) => `${dayAt(recording, time)} ${clockAt(recording, time)}`.trim();
const exactStampAt = (recording, time) => stampAt(recording, time) + isoOf(recording.clock_s + time).slice(19, 23).replace(/\.?0*$/, "");

// Gives seconds from the start, or NaN. A time of day with no date is the one that is nearest to `near`.
function parseTime(text, { clock_s, duration_s }, near) {
  const form = /^(?:(\d{4}-\d\d-\d\d)[ T]+)?(\+?)(\d+(?::[0-5]?\d){0,2}(?:\.\d*)?)$/;
  const [, date, plus, time = "none"] = form.exec(text.trim().replace(",", ".")) ?? [];
  const parts = time.split(":"), sum = parts.reduce((total, part) => 60 * total + Number(part), 0);
  if (clock_s !== null && !plus && /^\d\d?\.\d\d$/.test(time)) return NaN; // 22.40 could be either
  if (clock_s === null || plus || parts.length === 1) return date ? NaN : sum;
  const ofDay = parts.length === 2 ? 60 * sum : sum, first = (ofDay - (clock_s % DAY_S) + DAY_S) % DAY_S;
  if (ofDay >= DAY_S) return NaN;
  if (date) return exact(Date.parse(date) / 1000 + ofDay - clock_s);
  return exact(first + DAY_S * Math.max(0, Math.min(Math.round((near - first) / DAY_S), Math.floor((duration_s - first) / DAY_S))));
}

function addTo(parent, tag, words = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = words;
  return element;
}
