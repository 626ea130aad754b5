// Drawing in CSS pixels, in the style sheet's colours.

const style = getComputedStyle(document.documentElement);

export const colour = (name) => style.getPropertyValue(`--${name}`).trim();

// A cleared context, or null if nobody can see the canvas.
export function begin(canvas) {
  const { width, height, top, bottom } = canvas.getBoundingClientRect();
  if (!width || bottom < -innerHeight || top > 2 * innerHeight) return null;
  const size = [width, height].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  Object.assign(pen, { font: "11px system-ui, sans-serif", lineJoin: "round", textBaseline: "middle" });
  return { pen, width, height };
}

// A null among the points is a gap.
export function trace(pen, points, closed = false) {
  pen.beginPath();
  points.forEach((point, i) => point && (points[i - 1] ? pen.lineTo(...point) : pen.moveTo(...point)));
  if (closed) pen.closePath();
}

export function circle(pen, centre, radius) {
  pen.beginPath();
  pen.arc(...centre, radius, 0, 2 * Math.PI);
}

export function stroke(pen, name, lineWidth = 1, dash = []) {
  Object.assign(pen, { strokeStyle: colour(name), lineWidth });
  pen.setLineDash(dash);
  pen.stroke();
}

export function paint(pen, name, opacity = 1) {
  Object.assign(pen, { fillStyle: colour(name), globalAlpha: opacity });
  pen.fill();
  pen.globalAlpha = 1;
}

export function label(pen, text, x, y, textAlign = "center", name = "faint") {
  Object.assign(pen, { fillStyle: colour(name), textAlign });
  pen.fillText(text, x, y);
}

// The multiples, from `low` to `high`, of the first 1, 2 or 5 that is at least `least`.
export function ticks(low, high, least) {
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find((times) => times * power >= least);
  const first = Math.ceil(low / step);
  const length = Math.min(Math.floor(high / step) - first + 1, 200);
  return Array.from({ length }, (_, i) => Number(((first + i) * step).toPrecision(8)));
}
