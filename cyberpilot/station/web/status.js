// The link, the readings, the mission, the checks, the events and the photos.

import { announce, byId, figure, fill, make, minutes, sentence, write } from "./dom.js";
import { STALE_S } from "./feed.js";

const CHECKS_STALE_S = 5;
const STAGE_TONES = { running: "good", done: "good", paused: "warning", aborted: "bad" };
const EVENT_TONES = { warning: "warning", error: "bad" };

const READINGS = Object.entries({
  Height: (s) => figure(s.position_m[2], 2, " m"),
  Speed: (s) => figure(s.velocity_m_s.includes(null) ? NaN : Math.hypot(...s.velocity_m_s), 2, " m/s"),
  Heading: (s) => figure(((s.yaw_rad ?? NaN) * 180) / Math.PI, 0, "°"),
  Error: (_, { sample }) => figure(100 * (sample?.error_m ?? NaN), 1, " cm"),
  Battery: (s) => figure(s.battery_v, 1, " V"),
  Flown: (s) => minutes(s.flown_s),
}).map(([name, read]) => {
  const cell = make("dd", { id: name.toLowerCase() });
  byId("readings").append(make("div", {}, make("dt", {}, name), cell));
  return { cell, read };
});

// Why the page cannot be believed, in short and in full; or null if it can.
export function trouble({ link, state }, feed) {
  if (feed.seen_s === null) {
    if (feed.farewell) return ["No link", `${sentence(feed.farewell)}.`];
    if (feed.mayCommand === false) return ["Locked", ""];
    return performance.now() < 3000 ? ["Connecting", ""] : ["No link", "The station does not answer."];
  }
  if (feed.silence_s > STALE_S) {
    const since = `${Math.round(feed.silence_s)} s`;
    return ["Link lost", `Nothing from the station for ${since}. The vehicle carries on without this page.`];
  }
  if (!link?.connected) return ["No pilot", sentence(link?.reason ?? "")];
  if (!state) return ["Waiting", ""];
  const age_s = feed.age_s(state);
  return age_s > STALE_S ? ["Stale", `Nothing from the pilot for ${Math.round(age_s)} s.`] : null;
}

export function drawStatus(vehicle, feed, problem) {
  const { scene, state } = vehicle;
  write(byId("title"), scene?.title || "cyberpilot");
  byId("simulated").hidden = !scene?.simulated;
  write(byId("link"), problem?.[0] ?? "Live", `pill ${problem ? "bad" : "good"}`);
  announce(byId("alarm"), problem?.[1] ?? "");
  document.body.classList.toggle("behind", Boolean(problem));
  write(byId("phase"), sentence(state?.phase ?? ""), "live");
  announce(byId("supervisor"), problem ? "" : verdict(state));
  for (const { cell, read } of READINGS) write(cell, state ? read(state, vehicle) : "–");
  drawMission(vehicle.mission);
  const engaged = Boolean(state) && state.phase !== "manual";
  drawChecks(vehicle.checks, feed.age_s(vehicle.checks) > CHECKS_STALE_S, engaged);
  fill(byId("events"), vehicle.event, () => vehicle.lists.event.map(eventRow).reverse());
  fill(byId("photos"), vehicle.photo, () => vehicle.lists.photo.map(thumbnail).reverse());
  byId("photos-card").hidden = !vehicle.photo;
}

function verdict({ action, phase, reason }) {
  if (action !== "carry on") return `Supervisor: ${action}. ${sentence(reason)}`;
  return phase === "manual" && reason ? `Not ready: ${reason}` : "";
}

function drawMission(mission) {
  const idle = !mission || mission.stage === "idle";
  announce(byId("stage"), idle ? "" : sentence(mission.stage), `pill ${STAGE_TONES[mission?.stage] ?? ""}`);
  fill(byId("mission"), mission, () => {
    if (idle) return [];
    const progress = [mission.name, mission.states_done ? `${mission.states_done} done` : "", mission.detail];
    const line = make("span", { className: "faint" }, progress.filter(Boolean).join(" · "));
    return [make("b", {}, sentence(mission.state.replaceAll("_", " "))), line];
  });
}

// Once engaged, a fix such as "lower the throttle" would bring the vehicle down, so none is shown.
function drawChecks(note, stale, engaged) {
  const checks = note?.checks ?? [];
  const failing = checks.filter(({ problem }) => problem !== null);
  const passing = checks.filter(({ problem }) => problem === null);
  const summary = stale ? "Out of date" : `${passing.length} of ${checks.length} pass`;
  const tone = stale || failing.length ? "bad" : "good";
  if (engaged) announce(byId("checks-note"), "for engaging only", "");
  else announce(byId("checks-note"), note ? summary : "", `pill ${tone}`);
  byId("checks").className = stale && note ? "stale" : "";
  fill(byId("checks"), JSON.stringify([checks, engaged]), () => [
    ...failing.map(({ name, problem }) =>
      engaged
        ? make("li", { className: "faint" }, `✕ ${name}`)
        : make("li", { className: "bad" }, make("b", {}, `✕ ${name}: `), problem),
    ),
    ...passing.map(({ name }) => make("li", { className: "good" }, `✓ ${name}`)),
  ]);
}

function eventRow({ t_s, severity, text }) {
  const className = EVENT_TONES[severity] ?? "";
  return make("li", { className }, make("time", {}, minutes(t_s)), make("span", {}, text));
}

function thumbnail({ name, url }) {
  return make("a", { href: url, target: "_blank" }, make("img", { src: url, alt: "" }), name);
}
