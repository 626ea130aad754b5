// The map from above, with x to the right and y up.

import { begin, circle, colour, label, paint, stroke, ticks, trace } from "./canvas.js";
import { byId, figure, fill, make, write } from "./dom.js";
import { silence } from "./fleet.js";

const GRID_PX = 45;
const LABEL_PX = 18; // tags closer than this go unnumbered
const CROWD = 50; // with more on show, only those in the camera's view are numbered
const NAME_LETTERS = 16;

export function drawMap(view, vehicle, others, goal_m, seen) {
  const located = others.filter(({ position_m }) => position_m?.every(Number.isFinite));
  const keep_out_m = vehicle.fleet ? vehicle.scene?.keep_out_m : 0;
  describe(vehicle, located.length > 0, keep_out_m);
  const sheet = begin(view.canvas);
  if (!sheet) return;
  const { pen } = sheet;
  const { scene, state, path, mission } = vehicle;
  const layers = [...vehicle.images.layer.values()];
  const tags = scene?.tags ?? [];
  const fence = scene?.fence.polygon_m ?? [];
  const planned = ["done", "aborted"].includes(mission?.stage) ? [] : (path?.points_m ?? []);
  const trail = vehicle.lists.sample.filter((s) => s.localised).map((s) => s.position_m);
  const everything = [
    fence.length ? fence : planned, trail, tags.map(middle), layers.flatMap(corners),
    located.map(({ position_m }) => position_m), state?.localised ? [state.position_m] : [],
  ];
  view.fit(everything.flat(), [sheet.width, sheet.height]);

  drawGrid(sheet, view);
  for (const layer of layers) drawLayer(pen, view, layer);
  if (fence.length) {
    trace(pen, fence.map(view.toScreen), true);
    stroke(pen, "bad", 1.5, [7, 4]);
    pen.rect(0, 0, sheet.width, sheet.height);
    Object.assign(pen, { fillStyle: colour("bad"), globalAlpha: 0.06 }).fill("evenodd");
    pen.globalAlpha = 1;
  }
  drawTags(pen, view, tags, seen);
  trace(pen, planned.map(view.toScreen));
  stroke(pen, "plan", 2, [5, 4]);
  trace(pen, trail.map(view.toScreen));
  stroke(pen, "vehicle", 2);
  if (state?.localised && state.home_m) {
    const home = view.toScreen(state.home_m);
    circle(pen, home, 9);
    paint(pen, "card");
    stroke(pen, "ink", 1.5);
    label(pen, "H", ...home, "center", "ink");
  }
  if (state?.localised && state.setpoint_m) {
    circle(pen, view.toScreen(state.setpoint_m), 4);
    paint(pen, "plan");
  }
  for (const other of located) drawComrade(pen, view, other, keep_out_m);
  if (state?.localised) drawVehicle(pen, view, state);
  nameComrades(sheet, view, located, keep_out_m);
  if (goal_m) {
    const goal = view.toScreen(goal_m);
    trace(pen, [state?.localised && view.toScreen(state.position_m), goal]);
    stroke(pen, "plan", 1.5, [2, 4]);
    circle(pen, goal, 10);
    paint(pen, "plan", 0.2);
    stroke(pen, "plan", 2);
  }
}

function describe({ scene, state, images }, accompanied, keep_out_m) {
  const place = state?.position_m.slice(0, 2).map((part) => figure(part, 2));
  const note = state?.localised ? `x ${place[0]} · y ${place[1]} m` : "Not located in the map yet";
  write(byId("map-note"), state ? note : "");
  const { polygon_m, floor_m, ceiling_m } = scene?.fence ?? {};
  const limits = [["floor", floor_m], ["ceiling", ceiling_m]].filter(([, z]) => Number.isFinite(z));
  const fence = ["fence", ...limits.map(([name, z]) => `${name} ${z} m`)].join(", ");
  const entries = [
    ["vehicle", "flown"], ["plan", "planned"], ["faint", "tag"], ["good", "tag in view"],
    ...(accompanied ? [["comrade", keep_out_m ? `comrade, keep-out ${keep_out_m} m` : "comrade"]] : []),
    ...(polygon_m?.length || limits.length ? [["bad", fence]] : []),
    ...[...images.layer.keys()].map((name) => [tintOf(name), name]),
  ];
  fill(byId("key"), JSON.stringify(entries), () =>
    entries.map(([name, text]) => {
      const swatch = make("i");
      swatch.style.background = `var(--${name})`;
      return make("span", {}, swatch, text);
    }),
  );
}

function drawGrid({ pen, width, height }, view) {
  const [low, high] = [view.toMap([0, height]), view.toMap([width, 0])];
  for (const axis of [0, 1]) {
    for (const value of ticks(low[axis], high[axis], GRID_PX / view.px_per_m)) {
      const at = Math.round(view.toScreen([value, value])[axis]) + 0.5;
      trace(pen, axis ? [[0, at], [width, at]] : [[at, 0], [at, height]]);
      stroke(pen, "line", value ? 0.7 : 1.6);
      if (axis && at > 14 && at < height - 14) label(pen, value, 2, at - 7, "left");
      if (!axis && at > 20 && at < width - 20) label(pen, value, at + 3, height - 7, "left");
    }
  }
}

const tintOf = (name) => (name === "obstacles" ? "obstacle" : "search");

const corners = ({ origin_m: [x, y], cell_m, bitmap }) => [
  [x, y + cell_m * bitmap.height],
  [x + cell_m * bitmap.width, y],
];

// The grey of each cell becomes the opacity of one colour.
function tinted({ bitmap, name }) {
  const canvas = make("canvas", { width: bitmap.width, height: bitmap.height });
  const pen = canvas.getContext("2d");
  pen.drawImage(bitmap, 0, 0);
  const cells = pen.getImageData(0, 0, bitmap.width, bitmap.height);
  for (let i = 0; i < cells.data.length; i += 4) cells.data[i + 3] = 0.75 * cells.data[i];
  pen.putImageData(cells, 0, 0);
  Object.assign(pen, { globalCompositeOperation: "source-in", fillStyle: colour(tintOf(name)) });
  pen.fillRect(0, 0, bitmap.width, bitmap.height);
  return canvas;
}

function drawLayer(pen, view, layer) {
  const [[left, top], [right, bottom]] = corners(layer).map(view.toScreen);
  pen.imageSmoothingEnabled = false;
  pen.drawImage((layer.tinted ??= tinted(layer)), left, top, right - left, bottom - top);
}

const middle = ({ corners_m: [a, , c] }) => [(a[0] + c[0]) / 2, (a[1] + c[1]) / 2];

// A tag on a wall is a line from above, and its number stands on the side that it faces.
function drawTags(pen, view, tags, seen) {
  const numbered = [];
  const shown = tags.filter((tag) => view.shows(middle(tag)));
  for (const tag of shown) {
    const name = seen.includes(tag.id) ? "good" : "faint";
    const upright = Math.abs(tag.normal[2]) < 0.7;
    trace(pen, tag.corners_m.map(view.toScreen), true);
    paint(pen, name, name === "good" ? 0.8 : 0.28);
    if (upright) stroke(pen, name, 4);
    if (shown.length > CROWD && name !== "good") continue;
    let [x, y] = view.toScreen(middle(tag));
    if (upright) [x, y] = [x + 13 * tag.normal[0], y - 12 * tag.normal[1]];
    else y += 8 + (view.px_per_m * Math.abs(tag.corners_m[0][1] - tag.corners_m[2][1])) / 2;
    if (numbered.some((other) => Math.hypot(other[0] - x, other[1] - y) < LABEL_PX)) continue;
    numbered.push([x, y]);
    label(pen, tag.id, x, y, "center", name);
  }
}

const toneOf = ({ silent }) => (silent ? "faint" : "comrade");

// A report has no heading, so a vehicle known only by one is a dot.
function drawComrade(pen, view, comrade, keep_out_m) {
  const at = view.toScreen(comrade.position_m);
  if (keep_out_m) {
    circle(pen, at, keep_out_m * view.px_per_m);
    paint(pen, toneOf(comrade), 0.1);
    stroke(pen, toneOf(comrade), 1, comrade.silent ? [3, 3] : []);
  }
  if (Number.isFinite(comrade.yaw_rad)) return drawArrow(pen, at, comrade.yaw_rad, toneOf(comrade), 0.65);
  circle(pen, at, 4.5);
  stroke(pen, "card", 3);
  paint(pen, toneOf(comrade));
}

// Each name stays on the canvas, and steps clear of those before it.
function nameComrades({ pen, width, height }, view, comrades, keep_out_m) {
  const placed = [];
  for (const comrade of comrades.filter(({ position_m }) => view.shows(position_m))) {
    const name = comrade.name.length > NAME_LETTERS ? `${comrade.name.slice(0, NAME_LETTERS - 1)}…` : comrade.name;
    const text = [name, figure(comrade.position_m[2], 1, " m"), comrade.silent && silence(comrade)].filter(Boolean).join(" · ");
    const half = pen.measureText(text).width / 2 + 2;
    let [x, y] = view.toScreen(comrade.position_m);
    const away = Math.min(Math.max((keep_out_m ?? 0) * view.px_per_m, 9), 24) + 9;
    const side = y + away > height - 24 ? -1 : 1;
    [x, y] = [Math.min(Math.max(x, half), width - half), y + side * away];
    while (placed.some((other) => Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < 12)) y += 4 * side;
    placed.push({ x, y, half });
    pen.setLineDash([]);
    Object.assign(pen, { strokeStyle: colour("card"), lineWidth: 3, textAlign: "center" }).strokeText(text, x, y);
    label(pen, text, x, y, "center", toneOf(comrade));
  }
}

function drawVehicle(pen, view, { position_m, yaw_rad }) {
  circle(pen, view.toScreen(position_m), 19);
  paint(pen, "vehicle", 0.15);
  drawArrow(pen, view.toScreen(position_m), yaw_rad, "vehicle", 1);
}

function drawArrow(pen, at, yaw_rad, name, scale) {
  pen.save();
  pen.translate(...at);
  pen.rotate(-yaw_rad);
  pen.scale(scale, scale);
  trace(pen, [[15, 0], [-10, 10], [-5, 0], [-10, -10]], true);
  stroke(pen, "card", 3);
  paint(pen, name);
  pen.restore();
}
