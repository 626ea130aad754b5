// Each camera's newest picture, with its tags outlined.

import { trace } from "./canvas.js";
import { byId, fill, make, write } from "./dom.js";

const STALE_S = 2.5;
const CROWD = 8; // with more tags, the small ones go unnumbered
const LEAST_WIDTH_PX = 640; // so that outlines are sharp on a small picture

export function drawCameras(vehicle, feed) {
  const pictures = [...vehicle.images.picture.values()];
  const panel = byId("cameras");
  fill(panel, pictures.length, () =>
    pictures.map(() => make("figure", {}, make("canvas"), make("figcaption"))),
  );
  pictures.forEach((picture, i) => {
    const [canvas, caption] = panel.children[i].children;
    const age_s = feed.age_s(picture);
    const count = picture.markers.length;
    const found = count ? `${count} tag${count === 1 ? "" : "s"}` : "live";
    const news = age_s > STALE_S ? `${Math.round(age_s)} s old` : found;
    write(caption, `${picture.name} · ${news}`);
    canvas.className = age_s > STALE_S ? "stale" : "";
    if (canvas.picture !== picture) draw(Object.assign(canvas, { picture }), picture);
  });
}

function draw(canvas, { bitmap, markers }) {
  const scale = Math.max(1, LEAST_WIDTH_PX / bitmap.width);
  [canvas.width, canvas.height] = [bitmap.width * scale, bitmap.height * scale];
  const pen = canvas.getContext("2d");
  const unit = canvas.width / 200;
  pen.drawImage(bitmap, 0, 0, canvas.width, canvas.height);
  Object.assign(pen, { font: `bold ${7 * unit}px system-ui`, textAlign: "center", lineJoin: "round" });
  for (const { id, corners_px } of markers) {
    const corners = corners_px.map((corner) => corner.map((part) => (part + 0.5) * scale));
    trace(pen, corners, true);
    Object.assign(pen, { strokeStyle: "#00ff66", fillStyle: "#00ff66", lineWidth: unit }).stroke();
    const diagonal = Math.hypot(corners[0][0] - corners[2][0], corners[0][1] - corners[2][1]);
    if (markers.length > CROWD && diagonal < 14 * unit) continue;
    const at = [(corners[0][0] + corners[2][0]) / 2, Math.min(...corners.map(([, y]) => y)) - 2 * unit];
    Object.assign(pen, { strokeStyle: "#000", lineWidth: 1.5 * unit }).strokeText(id, ...at);
    pen.fillText(id, ...at);
  }
}
