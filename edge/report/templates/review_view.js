// A stretch of one recording on the canvas: its EEG, the alarm's states, and the evidence against the thresholds.

const NONE = -32768, NO_SIGNAL = 1, WARNING = 64, SUSPECT = 128, FRAME_S = 0.5;
const INK = "#222222", GREY = "#7d8590", ORANGE = "#e08214", YELLOW = "#e6c229", BLUE = "#2166ac";
const LEFT = 62, BAR = 60; // pixels: the margin, and the height of the scale's bar

// A tile is decoded only when it is shown, so that a page of many hours opens at once.
function readTile(recording, number) {
  const start = number * facts.tile_s, element = byId(`tile-${recordings.indexOf(recording)}-${number}`);
  if (!element) return { start };
  const stored = JSON.parse(element.textContent);
  const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const numbers = (text, step) => Array.from(new Int16Array(bytes(text).buffer), (n) => (n === NONE ? NaN : n * step));
  return { start, eeg: numbers(stored.eeg, stored.step_uv), evidence: numbers(stored.evidence, 1 / 256), flags: bytes(stored.flags) };
}

// The tiles in view, joined. `absent` has the start of each that the page does not hold.
function excerptOf(view) {
  const first = Math.floor(view.start / facts.tile_s), end = Math.min(view.start + view.width, view.recording.duration_s);
  const tiles = Array.from({ length: Math.ceil(end / facts.tile_s) - first }, (_, at) => readTile(view.recording, first + at));
  const joined = (name, aSecond) => tiles.flatMap((tile) => [...(tile[name] ?? Array(aSecond * facts.tile_s).fill(NaN))]);
  return {
    start: first * facts.tile_s,
    eeg: joined("eeg", facts.rate_hz),
    evidence: joined("evidence", 1 / FRAME_S),
    flags: joined("flags", 1 / FRAME_S),
    absent: tiles.filter((tile) => !tile.eeg).map((tile) => tile.start),
  };
}

function timeAt(canvas, view, pixel) {
  return view.start + ((pixel - LEFT) / (canvas.clientWidth - LEFT)) * view.width;
}

// `view` has the recording, the first second, the width, the cursor, and the microvolts of the bar.
// `label` is that of the chosen event, if it is in this recording.
function drawView(canvas, view, label) {
  const excerpt = excerptOf(view);
  const width = canvas.clientWidth, height = canvas.clientHeight, ratio = devicePixelRatio;
  canvas.width = width * ratio;
  canvas.height = height * ratio;
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.font = "12px system-ui, sans-serif";
  const eegBottom = height - 150, evidenceTop = eegBottom + 22, bottom = height - 20;
  const x = (time) => LEFT + ((time - view.start) / view.width) * (width - LEFT);

  function line(x0, y0, x1, y1, colour, thickness = 1) {
    pen.strokeStyle = colour;
    pen.lineWidth = thickness;
    pen.beginPath();
    pen.moveTo(x0, y0);
    pen.lineTo(x1, y1);
    pen.stroke();
  }

  function text(words, atX, atY, colour = INK) {
    pen.fillStyle = colour;
    pen.fillText(words, atX, atY);
  }

  function within(top, end, draw) {
    pen.save();
    pen.beginPath();
    pen.rect(LEFT, top, width - LEFT, end - top);
    pen.clip();
    draw();
    pen.restore();
  }

  // NaN breaks the line.
  function trace(values, timeOf, y, thickness) {
    pen.strokeStyle = INK;
    pen.lineWidth = thickness;
    pen.lineJoin = "round";
    pen.beginPath();
    let joined = false;
    values.forEach((value, index) => {
      const at = x(timeOf(index)), shown = !Number.isNaN(value) && at > -width && at < 2 * width;
      if (shown && joined) pen.lineTo(at, y(value));
      if (shown && !joined) pen.moveTo(at, y(value));
      joined = shown;
    });
    pen.stroke();
  }

  function shade(start, end, colour) {
    pen.fillStyle = colour;
    pen.fillRect(x(start), 0, x(end) - x(start), bottom);
  }

  pen.fillStyle = "#ffffff";
  pen.fillRect(0, 0, width, height);
  within(0, height, () => {
    for (const each of labelsOf(view.recording)) shade(each.onset, each.end, each.mark === "seizure" ? "#fbecee" : "#f0f4f9");
    for (const start of excerpt.absent) shade(start, start + facts.tile_s, "#d9dce1");
    shade(view.recording.duration_s, view.recording.duration_s + view.width, "#d9dce1");
    const named = [1, 2, 5, 10, 30, 60, 120].find((step) => (step / view.width) * width > 70) ?? 300;
    for (let second = Math.ceil(view.start); second <= view.start + view.width; second++) {
      const isNamed = Math.floor(view.recording.clock_s + second) % named === 0;
      if (isNamed || view.width <= 120) line(x(second), 0, x(second), bottom, isNamed ? "#b9c0ca" : "#e3e6eb");
      if (isNamed) text(clockAt(view.recording, second), x(second) + 2, height - 5);
    }
    for (const [name, time] of label ? [["onset", label.onset], ["end", label.end]] : []) {
      line(x(time), 0, x(time), bottom, BLUE, 1.5);
      text(name, x(time) + 4, 12, BLUE);
    }
    for (const start of excerpt.absent.filter((each) => !excerpt.absent.includes(each - facts.tile_s))) {
      text("This EEG is not in the page.", Math.max(x(start), LEFT) + 6, eegBottom / 2);
    }
    text("The recording ends.", x(view.recording.duration_s) + 6, eegBottom / 2);
    pen.setLineDash([4, 3]);
    line(x(view.cursor), 0, x(view.cursor), bottom, "#b2182b");
    pen.setLineDash([]);
    excerpt.flags.forEach((flags, frame) => {
      const colour = flags & WARNING ? ORANGE : flags & SUSPECT ? YELLOW : null;
      const begins = excerpt.start + frame * FRAME_S, across = x(begins + FRAME_S) - x(begins) + 0.5;
      pen.fillStyle = GREY;
      if (flags & NO_SIGNAL) pen.fillRect(x(begins), eegBottom + 2, across, 6);
      pen.fillStyle = colour ?? GREY;
      if (colour) pen.fillRect(x(begins + FRAME_S), eegBottom + 9, across, 8);
    });
  });

  const middle = eegBottom / 2;
  within(0, eegBottom, () =>
    trace(excerpt.eeg, (index) => excerpt.start + index / facts.rate_hz, (uv) => middle + (uv / view.barUv) * BAR, 0.8));
  line(LEFT - 6, middle - BAR / 2, LEFT - 6, middle + BAR / 2, INK, 2);
  text(`${view.barUv} µV`, 0, middle + 4);

  const levels = Object.values(facts.thresholds).filter((value) => value !== null);
  const least = Math.min(facts.range[0], ...levels), most = Math.max(facts.range[1], ...levels);
  const y = (value) => bottom - 3 - ((Math.min(Math.max(value, least), most) - least) / (most - least)) * (bottom - evidenceTop - 6);
  for (const [name, colour, below] of [["suspect", YELLOW, 9], ["warning", ORANGE, -1]]) {
    if (facts.thresholds[name] === null) continue;
    line(LEFT, y(facts.thresholds[name]), width, y(facts.thresholds[name]), colour, 1.5);
    text(name, 0, y(facts.thresholds[name]) + below);
  }
  text("evidence", 0, bottom, GREY);
  within(evidenceTop, bottom, () => trace(excerpt.evidence, (frame) => excerpt.start + (frame + 1) * FRAME_S, y, 1.5));
}
