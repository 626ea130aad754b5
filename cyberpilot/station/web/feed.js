// The line to the station. A frame is a line of JSON, and then perhaps a picture.

import { hasToken, post } from "./session.js";
import { Vehicle } from "./vehicle.js";

export const STALE_S = 1.5;
const GIVE_UP_S = 10;
const RETRY_MS = 1000;
const DRIFT = 0.001; // allowed between the two clocks

const clock = () => performance.now() / 1000;

export class Feed {
  vehicles = new Map();
  mayCommand = null; // until the station has said
  farewell = "";
  seen_s = null; // the station's time in its last news
  #socket = null;
  #heard_s = -Infinity;
  #ahead_s = -Infinity; // the station's clock less ours, by the quickest frame

  constructor(changed) {
    this.changed = changed;
    setInterval(() => this.#keepUp(), RETRY_MS);
  }

  // Counts the time in transit too, so that a slow link shows as old data.
  age_s(note) {
    return note ? clock() + this.#ahead_s - note.at_s : Infinity;
  }

  get silence_s() {
    return this.seen_s === null ? Infinity : this.age_s({ at_s: this.seen_s });
  }

  async connect() {
    this.#heard_s = clock();
    try {
      const status = hasToken() ? (await post("session")).status : 401;
      if (status === 204 || status === 401) this.mayCommand = status === 204;
    } catch {}
    this.#socket?.close();
    const socket = new WebSocket(new URL("live", location.href).href.replace(/^http/, "ws"));
    let first = true;
    this.#socket = Object.assign(socket, { binaryType: "arraybuffer" });
    socket.onmessage = ({ data }) => {
      if (socket !== this.#socket) return;
      if (first) [first, this.#ahead_s, this.farewell] = [false, -Infinity, ""];
      this.#take(new Uint8Array(data));
    };
    socket.onclose = ({ reason }) => {
      if (socket === this.#socket) [this.#heard_s, this.farewell] = [-Infinity, reason];
    };
    this.changed();
  }

  #keepUp() {
    if (clock() - this.#heard_s > GIVE_UP_S) this.connect();
  }

  #take(bytes) {
    const end = bytes.indexOf(10);
    const head = JSON.parse(new TextDecoder().decode(bytes.subarray(0, end)));
    if (head.kind === "news") {
      const drifted_s = this.#ahead_s - DRIFT * (clock() - this.#heard_s);
      this.#ahead_s = Math.max(drifted_s, head.now_s - clock());
      [this.seen_s, this.#heard_s] = [head.now_s, clock()];
      for (const note of head.notes) {
        if (note.kind === "scene" || !this.vehicles.has(note.vehicle)) {
          this.vehicles.set(note.vehicle, new Vehicle(note.vehicle));
        }
        this.vehicles.get(note.vehicle).take(note);
      }
      this.changed();
    } else {
      this.vehicles.get(head.vehicle)?.takeImage(head, new Blob([bytes.subarray(end + 1)]));
    }
  }
}
