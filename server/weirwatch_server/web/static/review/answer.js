// The answer being given: a row for each kind of fish. Keys change the last row.

const NOT_FISH = "not_fish";
const CERTAINTIES = ["good", "fair", "poor"];
const MAX_ROWS = 20;
const MAX_FISH = 999;

const blankRow = () => ({ species: null, up: 1, down: 0, adipose: "unknown", sex: "unknown" });

export class Answer {
  constructor(suggestion) {
    this.rows = suggestion.length ? suggestion.map((fish) => ({ ...fish })) : [blankRow()];
    this.certainty = "good";
    this.toSenior = this.unplayable = false;
    this.note = "";
  }

  get row() {
    return this.rows.at(-1);
  }

  setSpecies(species) {
    this.unplayable = false;
    if (species === NOT_FISH) this.rows = [{ ...blankRow(), up: 0 }];
    else if (this.row.up + this.row.down === 0) this.row.up = 1;
    this.row.species = species;
  }

  stepSpecies(list, by) {
    const fish = list.filter((species) => species !== NOT_FISH);
    this.setSpecies(fish.at((fish.indexOf(this.row.species) + by) % fish.length));
  }

  // Pressing a mark's key again takes the mark off.
  mark(field, value) {
    this.row[field] = this.row[field] === value ? "unknown" : value;
  }

  // After the last choice comes none. The object is made anew, since a suggestion may share it.
  nextChoice(name, choices) {
    const { [name]: now, ...others } = this.row.own_columns ?? {};
    const next = choices[choices.indexOf(now) + 1];
    this.row.own_columns = next === undefined ? others : { ...others, [name]: next };
  }

  count(way, by) {
    if (this.row.species === NOT_FISH) this.row.species = null;
    this.row[way] = Math.min(Math.max(this.row[way] + by, 0), MAX_FISH);
  }

  reverse() {
    [this.row.up, this.row.down] = [this.row.down, this.row.up];
  }

  addRow() {
    const ready = this.row.species && this.row.species !== NOT_FISH;
    if (ready && this.rows.length < MAX_ROWS) this.rows.push(blankRow());
  }

  removeRow() {
    this.rows.pop();
    if (!this.rows.length) this.rows.push(blankRow());
  }

  nextCertainty() {
    this.certainty = CERTAINTIES[(CERTAINTIES.indexOf(this.certainty) + 1) % CERTAINTIES.length];
  }

  // Why it cannot be saved yet, if so.
  get fault() {
    if (this.unplayable) return "";
    if (this.rows.some((row) => !row.species)) return "Give the species first, or N for not a fish.";
    const empty = this.rows.some((row) => row.species !== NOT_FISH && row.up + row.down === 0);
    return empty ? "Count a fish up or down, or press N for not a fish." : "";
  }

  toJSON() {
    return { seen: this.rows, certainty: this.certainty, to_senior: this.toSenior, note: this.note };
  }
}
