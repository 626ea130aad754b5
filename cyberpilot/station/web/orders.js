// The buttons. What sets the vehicle moving is confirmed first; what stops it never waits.

import { announce, byId, sentence, write } from "./dom.js";
import { post } from "./session.js";

const ASKED = { start: "Start the mission?", take_off: "Take off?", return: "Return home?", go_to: "Go here?" };
const BOUNCE_MS = 400; // the second tap of a double one must not confirm
const FORGET_MS = 30_000;
const NOTICE_MS = 6000;
const GOAL = ["x", "y", "z"].map((axis) => byId(`goal-${axis}`));

export class Orders {
  #vehicle = null;
  #live = false;
  #whose = ""; // names the vehicle, if there are several
  #pending = null;
  #notice = { text: "", tone: "", until_ms: 0 };
  #lastEvent = null;
  #buttons = [...byId("orders").children];

  constructor(feed, changed) {
    Object.assign(this, { feed, changed });
    for (const button of this.#buttons) {
      const order = button.dataset.do;
      button.onclick = () => (order in ASKED ? this.#ask(order) : this.#give(order));
    }
    byId("cancel").onclick = () => this.#ask(null);
    addEventListener("keydown", ({ key }) => key === "Escape" && this.#ask(null));
    byId("confirm").onsubmit = (event) => {
      event.preventDefault();
      if (this.#ripe) this.#give(this.#pending.order, this.goal_m);
    };
  }

  get goal_m() {
    return this.#pending?.order === "go_to" ? GOAL.map((input) => input.valueAsNumber) : null;
  }

  pick([x, y]) {
    if (!this.feed.mayCommand) return;
    if (!this.#allowed("go_to")) {
      return this.#tell("To go somewhere, the vehicle must be in the air and located.", "warning");
    }
    const { setpoint_m, position_m } = this.#vehicle.state;
    [GOAL[0].value, GOAL[1].value] = [x.toFixed(2), y.toFixed(2)];
    if (!this.goal_m) GOAL[2].value = (setpoint_m ?? position_m)[2].toFixed(2);
    this.#ask("go_to");
  }

  // True if the station passed it on.
  async send(path, body, name) {
    try {
      const response = await post(path, { ...body, vehicle: this.#vehicle.number });
      if (response.status === 401) this.feed.mayCommand = false;
      if (!response.ok) this.#tell(`${name} was not sent: ${await response.text()}.`, "bad");
      else if (!this.#notice.text) this.#tell(`${name}: sent.`, "good", NOTICE_MS / 4);
      return response.ok;
    } catch {
      this.#tell(`${name}: the station did not answer, so it may not have arrived.`, "bad");
      return false;
    }
  }

  draw(vehicle, live, whose) {
    const same = vehicle === this.#vehicle;
    [this.#vehicle, this.#live, this.#whose] = [vehicle, live, whose];
    const pending = this.#pending;
    const lapsed = pending && performance.now() - pending.since_ms > FORGET_MS;
    if (!same || lapsed || (pending && !this.#allowed(pending.order))) this.#pending = null;
    this.#showWarnings(vehicle);
    const paused = vehicle.mission?.stage === "paused";
    for (const button of this.#buttons) button.disabled = !this.#allowed(button.dataset.do);
    write(this.#buttons[0], paused ? "Resume" : "Start");
    byId("confirm").hidden = !this.#pending;
    byId("yes").disabled = !this.#ripe;
    byId("goal").hidden = !this.goal_m;
    for (const input of GOAL) input.disabled = !this.goal_m;
    const asked = ASKED[this.#pending?.order] ?? "";
    write(byId("confirm-text"), this.#whose + (paused ? asked.replace("Start", "Resume") : asked));
    const { text, tone, until_ms } = this.#notice;
    const showing = !this.#pending && performance.now() < until_ms;
    announce(byId("notice"), showing ? text : "", `banner ${tone}`);
  }

  get #ripe() {
    return this.#pending !== null && performance.now() - this.#pending.since_ms > BOUNCE_MS;
  }

  // Stopping is offered even on old news, as the way up may work when the way down does not.
  #allowed(order) {
    const { link, state, mission, airborne } = this.#vehicle;
    if (!this.feed.mayCommand || !link?.connected) return false;
    if (order === "hold" || order === "land") return true;
    if (order === "abort") return !this.#live || ["waiting", "running", "paused"].includes(mission?.stage);
    if (!this.#live) return false;
    if (order === "start") return Boolean(mission) && !["idle", "running"].includes(mission.stage);
    if (order === "take_off") return ["grounded", "landed"].includes(state.phase);
    return airborne && (order === "return" || state.localised);
  }

  // A refusal comes back as a warning, which must be seen without looking for it.
  #showWarnings({ lists, event }) {
    const fresh = lists.event.slice(lists.event.indexOf(this.#lastEvent) + 1);
    const warning = fresh.filter((e) => e.severity !== "info" && this.feed.age_s(e) < 3).pop();
    this.#lastEvent = event;
    if (warning) this.#tell(sentence(warning.text), warning.severity === "error" ? "bad" : "warning");
  }

  #ask(order) {
    this.#pending = order && { order, since_ms: performance.now() };
    byId("yes").disabled = true;
    this.changed();
  }

  #give(order, position_m = null) {
    this.#ask(null);
    this.#tell("", "");
    const name = this.#whose + sentence(order.replace("_", " "));
    this.send("order", { do: order, position_m, seen_s: this.feed.seen_s }, name);
  }

  #tell(text, tone, for_ms = NOTICE_MS) {
    this.#notice = { text, tone, until_ms: performance.now() + for_ms };
    this.changed();
  }
}
