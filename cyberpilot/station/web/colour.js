// Calibrating a mission's colour. The button comes first, so that a stray tap changes nothing.

import { byId, write } from "./dom.js";

const MASK = "colour mask";

let pickingFor = null;

export function drawColourPicker(vehicle, feed, orders) {
  const [button, panel] = [byId("pick-colour"), byId("cameras")];
  button.hidden = !vehicle.images.picture.has(MASK);
  button.disabled = !feed.mayCommand || !vehicle.link?.connected;
  if (button.hidden || button.disabled || pickingFor !== vehicle) pickingFor = null;
  write(button, pickingFor ? "Click the target, or cancel" : "Pick colour");
  panel.classList.toggle("picking", Boolean(pickingFor));
  button.onclick = () => {
    pickingFor = pickingFor ? null : vehicle;
    orders.changed();
  };
  panel.onclick = (event) => {
    const place = pickingFor && event.target.picture && placeOf(event);
    if (!place) return;
    pickingFor = null;
    orders.send("colour", { camera: event.target.picture.name, ...place }, "The click");
  };
}

// The picture is fitted inside its canvas's box, which may leave bars beside it.
function placeOf({ target, clientX, clientY }) {
  const box = target.getBoundingClientRect();
  const scale = Math.min(box.width / target.width, box.height / target.height);
  const right_share = 0.5 + (clientX - box.left - box.width / 2) / (scale * target.width);
  const down_share = 0.5 + (clientY - box.top - box.height / 2) / (scale * target.height);
  return [right_share, down_share].every((share) => share >= 0 && share <= 1) && { right_share, down_share };
}
