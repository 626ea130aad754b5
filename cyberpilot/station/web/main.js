// The page, wired together.

import { drawCameras } from "./cameras.js";
import { drawColourPicker } from "./colour.js";
import { byId, write } from "./dom.js";
import { Feed, STALE_S } from "./feed.js";
import { drawChooser, drawFleet, members, nameOf } from "./fleet.js";
import { listLogs } from "./logs.js";
import { drawMap } from "./map.js";
import { MapView } from "./map_view.js";
import { Orders } from "./orders.js";
import { drawPlots } from "./plots.js";
import { drawQuestion } from "./question.js";
import { hasToken, setToken, takeTokenFromLink } from "./session.js";
import { drawStatus, trouble } from "./status.js";
import { drawSticks } from "./sticks.js";
import { Vehicle } from "./vehicle.js";

const IDLE_MS = 250; // data grows old even when nothing arrives

const nobody = new Vehicle(0);
const feed = new Feed(changed);
const orders = new Orders(feed, changed);
const view = new MapView(byId("map"), (place_m) => orders.pick(place_m), changed);
let chosen = 0;
let due = false;
let listedFor = null;

function changed() {
  if (!due) requestAnimationFrame(draw);
  due = true;
}

// Drawn at once, so that the next order cannot go to the vehicle before.
function choose(number) {
  chosen = number;
  draw();
}

function draw() {
  due = false;
  const pilots = [...feed.vehicles.values()].sort((a, b) => a.number - b.number);
  const vehicle = feed.vehicles.get(chosen) ?? nobody;
  const all = members(vehicle, pilots, feed);
  const problem = trouble(vehicle, feed);
  const seen = feed.age_s(vehicle.seen) < STALE_S ? vehicle.seen.ids : [];

  byId("unlock").hidden = feed.mayCommand !== false;
  const lack = hasToken() ? "That token is wrong, or the station has restarted." : "Commands need the token.";
  write(byId("unlock-text"), `${lack} It is in the link that the station printed.`);
  drawStatus(vehicle, feed, problem);
  drawChooser(pilots, vehicle);
  drawFleet(all, vehicle, choose);
  orders.draw(vehicle, !problem, pilots.length > 1 ? `${nameOf(vehicle)}: ` : "");
  drawQuestion(vehicle, feed, orders);
  drawCameras(vehicle, feed);
  drawColourPicker(vehicle, feed, orders);
  drawMap(view, vehicle, all.filter(({ pilot }) => pilot !== vehicle), orders.goal_m, seen);
  drawSticks(vehicle, feed);
  drawPlots(vehicle);

  // Logs come and go with pilots and landings.
  const moment = `${feed.mayCommand} ${vehicle.link?.connected} ${vehicle.airborne}`;
  if (vehicle.link && moment !== listedFor) listLogs();
  listedFor = moment;
}

function open() {
  takeTokenFromLink();
  feed.connect();
}

byId("unlock").onsubmit = (event) => {
  event.preventDefault();
  setToken(byId("token").value);
  event.target.reset();
  feed.connect();
};
byId("vehicles").onchange = ({ target }) => choose(Number(target.value));
byId("refresh-logs").onclick = listLogs;
addEventListener("hashchange", open);
setInterval(changed, IDLE_MS);
open();
