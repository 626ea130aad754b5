// All that the page knows of one flight. The newest note of each kind is a property of that name.

const KEPT = { sample: 9000, event: 200, photo: 20 };

export class Vehicle {
  lists = { sample: [], event: [], photo: [] };
  images = { picture: new Map(), layer: new Map() };

  constructor(number) {
    this.number = number;
  }

  take(note) {
    this[note.kind] = note;
    const list = this.lists[note.kind];
    if (list?.push(note) > KEPT[note.kind]) list.shift();
  }

  // One that cannot be decoded leaves the last in place, which then shows as old.
  async takeImage(note, blob) {
    const bitmap = await createImageBitmap(blob).catch(() => null);
    const shown = this.images[note.kind].get(note.name);
    if (!bitmap || shown?.at_s > note.at_s) return bitmap?.close();
    shown?.bitmap.close();
    this.images[note.kind].set(note.name, { ...note, bitmap });
  }

  get name() {
    return this.fleet?.name;
  }

  get airborne() {
    return ["taking off", "holding", "travelling", "landing"].includes(this.state?.phase);
  }
}
