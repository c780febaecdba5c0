// Times as words, and words as elements. Users' text only ever enters as textContent.

const byId = (id) => document.getElementById(id);
const two = (n) => String(n).padStart(2, "0");
const counted = (n, noun) => `${n} ${noun}${n === 1 ? "" : "s"}`;

function clock(seconds) {
  const whole = Math.floor(seconds);
  return `${Math.floor(whole / 3600)}:${two(Math.floor(whole / 60) % 60)}:${two(whole % 60)}`;
}

function exactClock(seconds) {
  const hundredths = Math.round(seconds * 100);
  return clock(hundredths / 100) + `.${two(hundredths % 100)}`.replace(/\.?0*$/, "");
}

// From seconds, m:ss or h:mm:ss. NaN for anything else.
function parseTime(text) {
  const plain = text.trim().replace(",", ".");
  if (!/^\d+(:[0-5]?\d){0,2}(\.\d*)?$/.test(plain)) return NaN;
  return plain.split(":").reduce((sum, part) => 60 * sum + Number(part), 0);
}

function addTo(parent, tag, words = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = words;
  return element;
}
