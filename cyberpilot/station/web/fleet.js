// The vehicles: the station's own pilots, and the comrades that they report. Each name is one vehicle.

import { announce, byId, figure, fill, make, sentence, write } from "./dom.js";
import { STALE_S } from "./feed.js";

const LEASES = { held: ["Holds the lease", "good"], waiting: ["Waits for the lease", "warning"], "cut off": ["Cut off", "bad"] };

export const nameOf = (vehicle) => vehicle.name || `Vehicle ${vehicle.number + 1}`;

// A pilot's own word comes before a comrade's, unless it is stale and the comrade's is newer.
export function members(chosen, pilots, feed) {
  const reports = pilots
    .flatMap(({ fleet }) => (fleet?.others ?? []).map((other) => ({ ...other, age_s: other.age_s + feed.age_s(fleet), fleet })))
    .sort((a, b) => a.age_s - b.age_s);
  const unheard = chosen.fleet?.silent ?? [];
  const found = pilots.map((pilot) => {
    const [own, report] = [fromPilot(pilot, feed), reports.find(({ name }) => name === pilot.name)];
    const best = own.silent && report?.age_s < own.age_s ? fromReport(report, feed) : own;
    return { ...best, score: report?.score, pilot, unheard: unheard.includes(pilot.name) };
  });
  for (const other of [...reports.map((report) => fromReport(report, feed)), ...unheard.map(neverHeard)]) {
    if (!found.some(({ name }) => name === other.name)) found.push(other);
  }
  return found.sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
}

function fromPilot(pilot, feed) {
  const { state, mission, fleet, question } = pilot;
  const age_s = feed.age_s(state);
  const overruled = state && state.action !== "carry on";
  return {
    name: nameOf(pilot),
    position_m: state?.localised ? state.position_m : null,
    yaw_rad: state?.yaw_rad,
    doing: (mission?.stage === "running" ? mission.state : state?.phase) ?? "",
    lease: fleet?.lease,
    alert: overruled ? `Supervisor: ${state.action}` : question?.id ? "Asks a question" : "",
    age_s,
    silent: age_s > STALE_S,
  };
}

function fromReport({ name, position_m, flying, doing, lease, score, age_s, fleet }, feed) {
  const silent = fleet.silent.includes(name) || feed.age_s(fleet) > STALE_S;
  return { name, position_m, doing: doing || (flying ? "flying" : "on the ground"), lease, score, age_s, silent };
}

const neverHeard = (name) => ({ name, position_m: null, doing: "", age_s: Infinity, silent: true });

export const silence = ({ age_s }) => (Number.isFinite(age_s) ? `silent ${figure(age_s, 0)} s` : "never heard");

// The choice outlasts a change of names, or an order would go to another vehicle.
export function drawChooser(pilots, chosen) {
  const chooser = Object.assign(byId("vehicles"), { hidden: pilots.length < 2 });
  const options = pilots.map((pilot) => [pilot.number, nameOf(pilot)]);
  fill(chooser, JSON.stringify(options), () => options.map(([value, name]) => make("option", { value }, name)));
  if (chooser.value !== String(chosen.number)) chooser.value = chosen.number;
}

export function drawFleet(all, chosen, choose) {
  const pilots = all.map(({ pilot }) => pilot).filter(Boolean);
  byId("fleet-card").hidden = !pilots.some(({ fleet }) => fleet);
  write(byId("fleet-note"), `${all.filter(({ silent }) => !silent).length} of ${all.length} heard`);
  const problems = pilots.filter(({ fleet }) => fleet?.problem).map(({ name, fleet }) => `${name}: ${fleet.problem}`);
  announce(byId("fleet-problem"), problems.join("\n"));
  const list = byId("fleet");
  fill(list, JSON.stringify(all.map(({ name, pilot }) => [name, pilot?.number])), () =>
    all.map(({ name, pilot }) => {
      const onclick = () => choose(pilot.number);
      const title = pilot && pilots.length > 1 ? make("button", { onclick }, name) : make("b", {}, name);
      return make("li", {}, title, make("span"), make("span"), make("div", { className: "row" }));
    }),
  );
  all.forEach((member, i) => {
    const row = list.children[i];
    const [, doing, score, remarks] = row.children;
    row.className = `${member.pilot === chosen ? "chosen" : ""} ${member.silent ? "faint" : ""}`;
    write(doing, sentence(member.doing.replaceAll("_", " ")));
    write(score, member.score === undefined ? "" : `Score ${member.score}`);
    const pills = remarksOn(member, chosen);
    fill(remarks, JSON.stringify(pills), () => pills.map(([text, tone]) => make("span", { className: `pill ${tone}` }, text)));
  });
}

// What a silent vehicle last said of the lease has lapsed, or soon will.
function remarksOn(member, chosen) {
  if (member.silent) return [[sentence(silence(member)), "bad"]];
  const unheard = member.unheard && [`Not heard by ${nameOf(chosen)}`, "bad"];
  return [LEASES[member.lease], member.alert && [member.alert, "warning"], unheard].filter(Boolean);
}
