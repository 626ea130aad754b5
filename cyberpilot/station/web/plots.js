// The last minute of a few quantities.

import { begin, label, stroke, ticks, trace } from "./canvas.js";
import { byId, make } from "./dom.js";

const SPAN_S = 60;
const GAP_S = 1.5;
const [LEFT_PX, BOTTOM_PX] = [34, 16];

const PLOTS = [
  { title: "Position error", unit: "cm", least: 5, of: (s) => (s.error_m === null ? null : 100 * s.error_m) },
  { title: "Height", unit: "m", least: 1, of: (s) => s.position_m[2] },
  { title: "Speed", unit: "m/s", least: 0.5, of: (s) => s.speed_m_s },
  { title: "Battery", unit: "V", least: 1, of: (s) => s.battery_v, optional: true },
].map((plot) => {
  const canvas = make("canvas", { role: "img", ariaLabel: `${plot.title} in the last minute` });
  const heading = make("h2", {}, plot.title, make("span", {}, plot.unit));
  const card = make("section", { className: "card" }, heading, canvas);
  byId("plots").append(card);
  return { ...plot, canvas, card };
});

export function drawPlots(vehicle) {
  const end_s = vehicle.sample?.t_s ?? 0;
  const samples = vehicle.lists.sample.filter(({ t_s }) => t_s >= end_s - SPAN_S && t_s <= end_s);
  for (const plot of PLOTS) {
    const values = samples.map(plot.of).filter(Number.isFinite);
    plot.card.hidden = Boolean(plot.optional && !values.length);
    const sheet = begin(plot.canvas);
    if (!sheet) continue;
    const { pen, width, height } = sheet;
    const low = plot.optional ? Math.floor(Math.min(...values)) : Math.min(0, ...values);
    const high = low + 1.1 * Math.max(plot.least, Math.max(...values) - low);
    const x = (t_s) => width - 2 - ((end_s - t_s) / SPAN_S) * (width - 2 - LEFT_PX);
    const y = (value) => 4 + ((high - value) / (high - low)) * (height - 4 - BOTTOM_PX);
    for (const value of ticks(low, high, (high - low) / 4)) {
      trace(pen, [[LEFT_PX, y(value)], [width, y(value)]]);
      stroke(pen, "line");
      label(pen, value, LEFT_PX - 6, y(value), "right");
    }
    label(pen, `−${SPAN_S} s`, LEFT_PX, height - 5, "left");
    label(pen, "now", width, height - 5, "right");
    const points = samples.flatMap((sample, i) => {
      const point = Number.isFinite(plot.of(sample)) ? [x(sample.t_s), y(plot.of(sample))] : null;
      return sample.t_s - samples[i - 1]?.t_s > GAP_S ? [null, point] : [point];
    });
    trace(pen, points);
    stroke(pen, "vehicle", 1.8);
  }
}
