// The human's sticks as rings, and what the flight controller gets as dots.

import { begin, circle, label, paint, stroke, trace } from "./canvas.js";
import { byId, sentence, write } from "./dom.js";
import { STALE_S } from "./feed.js";

const GIMBALS = [
  { name: "yaw, throttle", across: 3, up: 2 },
  { name: "roll, pitch", across: 0, up: 1 },
];
const TONES = { ENGAGED: "good", BLOCKED: "warning", FALLBACK: "bad", NO_RECEIVER: "bad" };

const words = (name) => sentence(name.toLowerCase().replaceAll("_", " "));
const share = (pulse_us) => Math.min(Math.max((pulse_us - 1500) / 500, -1), 1);

export function drawSticks({ mixer }, feed) {
  const stale = feed.age_s(mixer) > STALE_S;
  if (stale) write(byId("mixer"), "No news from the mixer", mixer ? "pill bad" : "");
  else write(byId("mixer"), words(mixer.state), `pill ${TONES[mixer.state] ?? ""}`);
  write(byId("mixer-faults"), (mixer?.faults ?? []).map(words).join(" · "));
  byId("sticks-frame").className = stale ? "stale" : "";
  const sheet = begin(byId("sticks"));
  if (!sheet) return;
  const { pen, width, height } = sheet;
  const half = Math.min((height - 24) / 2, (width - 100) / 4);
  GIMBALS.forEach(({ name, across, up }, i) => {
    const [x, y] = [i ? width - half - 8 : half + 8, half + 6];
    pen.beginPath();
    pen.rect(x - half, y - half, 2 * half, 2 * half);
    paint(pen, "page");
    trace(pen, [[x - half, y], [x + half, y], null, [x, y - half], [x, y + half]]);
    stroke(pen, "line");
    label(pen, name, x, height - 7);
    const place = (us) => [x + half * share(us[across]), y - half * share(us[up])];
    if (mixer) mark(pen, place(mixer.sticks_us), place(mixer.output_us));
  });
  mark(pen, [width / 2 - 24, half - 6], [width / 2 - 24, half + 16]);
  label(pen, "human", width / 2 - 12, half - 6, "left");
  label(pen, "output", width / 2 - 12, half + 16, "left");
}

function mark(pen, human, output) {
  circle(pen, human, 6);
  stroke(pen, "ink", 1.5);
  circle(pen, output, 4);
  paint(pen, "vehicle");
}
