// The reader's desk. An answer is saved behind the next clip, and comes back if saving fails.

import { Answer } from "./answer.js";
import { say, showAnswer, showCard, summary } from "./panel.js";
import { Player } from "./player.js";

const POLL_EMPTY_MS = 4000;
const RENEW_MS = 4 * 60_000;
const AWAY_MS = 10 * 60_000; // after which the clips in hand are left to go back to the queue
const MAX_UNDO = 50;

const byId = (id) => document.getElementById(id);
const desk = byId("desk");
const source = desk.dataset.source;
const species = JSON.parse(desk.dataset.species);
const csrf = document.querySelector("meta[name=csrf-token]").content;

const hand = []; // each is {card, answer}; the first is on screen
const answered = []; // the same, once given
const state = { left: 0, read: 0, unsaved: 0, shown: null, view: 0, dealt: false, lastKey: Date.now() };
const sayBroken = () => say("This clip cannot be played. Reload, or press X and Enter.", "bad");
const player = new Player(sayBroken);

async function post(url, body) {
  const headers = { "X-CSRF-Token": csrf, "Content-Type": "application/json" };
  let response;
  try {
    response = await fetch(url, { method: "POST", headers, body: JSON.stringify(body), keepalive: true });
  } catch {
    throw new Error("The server is not answering.");
  }
  if (response.ok) return response.status === 204 ? null : response.json();
  const { detail } = await response.json().catch(() => ({ detail: response.statusText }));
  throw Object.assign(new Error(detail), { refused: response.status === 422 });
}

// Requests go one at a time, so that an undo can never overtake its answer.
let requests = Promise.resolve();
function inTurn(work) {
  requests = requests.then(work).catch((error) => say(error.message, "bad")).then(show);
}

async function deal() {
  const { cards, left } = await post(`${source}/next`);
  const unsaved = answered.filter((entry) => !entry.saved);
  const known = new Set([...hand, ...unsaved].map((entry) => entry.card.url));
  const fresh = cards.filter((card) => !known.has(card.url));
  hand.push(...fresh.map((card) => ({ card, answer: new Answer(card.suggestion) })));
  Object.assign(state, { left: left - unsaved.length, dealt: true, dealtAt: Date.now() });
}

function show() {
  const [entry] = hand;
  desk.hidden = !entry;
  byId("finished").hidden = Boolean(entry) || !state.dealt || state.left > 0;
  byId("elsewhere").hidden = Boolean(entry) || state.left <= 0 || state.unsaved > 0;
  byId("progress").textContent = `${state.read} read · ${Math.max(state.left, 0).toLocaleString()} left`;
  player.keep([...(entry?.card.views ?? []), ...hand.map(({ card }) => card.views[0])]);
  if (entry !== state.shown) {
    Object.assign(state, { shown: entry, view: 0 });
    desk.dataset.card = entry?.card.url ?? "";
    stage();
  }
  if (entry) showAnswer(entry.answer);
}

function stage() {
  const card = state.shown?.card;
  const view = card?.views[state.view];
  player.show(view, state.view === 0 ? card?.band : null);
  if (card) showCard(card, view);
}

function otherView() {
  const { views } = state.shown.card;
  const order = views.map((_, by) => (state.view + 1 + by) % views.length);
  state.view = order.find((position) => views[position].video) ?? 0;
  stage();
}

function confirm(answer) {
  if (!answer.unplayable && player.broken) return sayBroken();
  if (answer.fault) return say(answer.fault, "bad");
  // A second press of Enter must not pass a clip that the reader has not seen.
  if (!answer.unplayable && !player.video?.videoWidth) return say("Wait for the clip to load.", "bad");
  const entry = Object.assign(hand.shift(), { saved: false });
  answered.push(entry);
  answered.splice(0, answered.length - MAX_UNDO);
  Object.assign(state, { read: state.read + 1, left: state.left - 1, unsaved: state.unsaved + 1 });
  inTurn(async () => {
    try {
      await post(`${entry.card.url}/${answer.unplayable ? "unplayable" : "answer"}`, answer);
    } catch (error) {
      answered.splice(answered.indexOf(entry), 1);
      state.read -= 1;
      // A refusal is final, as when another reader has the clip. All else can be tried again.
      if (!error.refused) {
        hand.unshift(entry);
        state.left += 1;
      }
      throw new Error(`Not saved. ${error.message}`);
    } finally {
      state.unsaved -= 1;
    }
    entry.saved = true;
    if (player.broken) sayBroken();
    else say(`Saved: ${summary(answer).join("; ")}`, "good");
    await deal();
  });
}

function undo() {
  inTurn(async () => {
    const entry = answered.findLast(({ saved }) => saved);
    if (!entry) return say("There is nothing to undo.");
    await post(`${entry.card.url}/undo`).catch((error) => {
      // An answer that stands must not block the undoing of those before it.
      if (error.refused) answered.splice(answered.indexOf(entry), 1);
      throw error;
    });
    answered.splice(answered.indexOf(entry), 1);
    hand.unshift(entry);
    Object.assign(state, { read: state.read - 1, left: state.left + 1 });
    say("Undone. Change the answer, and press Enter.");
  });
}

const ACTIONS = {
  confirm,
  species: (answer, name) => answer.setSpecies(name),
  "step-species": (answer, by) => answer.stepSpecies(species, Number(by)),
  adipose: (answer, value) => answer.mark("adipose", value),
  sex: (answer, value) => answer.mark("sex", value),
  own: (answer, place) => {
    const { own, choices } = document.querySelectorAll("[data-own]")[place].dataset;
    answer.nextChoice(own, JSON.parse(choices));
  },
  up: (answer, by) => answer.count("up", Number(by)),
  down: (answer, by) => answer.count("down", Number(by)),
  reverse: (answer) => answer.reverse(),
  "add-row": (answer) => answer.addRow(),
  "remove-row": (answer) => answer.removeRow(),
  certainty: (answer) => answer.nextCertainty(),
  senior: (answer) => { answer.toSenior = !answer.toSenior; },
  unplayable: (answer) => { answer.unplayable = !answer.unplayable; },
  note: () => byId("note").focus(),
  play: () => player.toggle(),
  step: (_, frames) => player.step(Number(frames)),
  speed: (_, by) => player.changeSpeed(Number(by)),
  zoom: () => player.nextZoom(),
  contrast: () => player.nextContrast(),
  track: () => player.toggleTrack(),
  view: otherView,
};

function act(action) {
  const [name, value] = action.split(":");
  if (name === "undo") return undo();
  if (hand.length) ACTIONS[name](hand[0].answer, value);
  show();
}

// Each key is declared once, on its button, so that the page is its own legend.
const buttons = [...document.querySelectorAll("[data-action]")];
const byKey = new Map(buttons.flatMap((button) =>
  (button.getAttribute("aria-keyshortcuts") ?? "").split(" ").map((key) => [key.toLowerCase(), button])));

function keyOf(event) {
  // By position, because some layouts need Shift for their digits.
  const digit = /^(?:Digit|Numpad)(\d)$/.exec(event.code);
  if (digit && !/^[+=[\]]$|^Arrow/.test(event.key)) return digit[1];
  const key = { " ": "space", "+": "plus" }[event.key] ?? event.key.toLowerCase();
  const shifted = event.shiftKey && key.startsWith("arrow") ? "shift+" : "";
  return (event.ctrlKey || event.metaKey ? "control+" : "") + shifted + key;
}

document.addEventListener("keydown", (event) => {
  state.lastKey = Date.now();
  if (event.target === byId("note")) {
    if (event.key === "Enter" || event.key === "Escape") event.target.blur();
    return;
  }
  // Someone who has tabbed to a link or a button means to use that.
  const tabbed = event.target.matches("a, button, summary") && ["Enter", " "].includes(event.key);
  const modified = event.altKey || (/^\d$/.test(event.key) && (event.ctrlKey || event.metaKey));
  const button = tabbed || modified ? null : byKey.get(keyOf(event));
  if (!button) return;
  event.preventDefault();
  if (!event.repeat || button.dataset.action.startsWith("step:")) act(button.dataset.action);
});

for (const button of buttons) {
  button.addEventListener("click", (event) => {
    if (event.detail) button.blur(); // or Enter would press it again
    act(button.dataset.action);
  });
}
byId("note").addEventListener("input", (event) => { hand[0].answer.note = event.target.value; });

setInterval(() => {
  const renew = Date.now() - state.dealtAt > RENEW_MS && Date.now() - state.lastKey < AWAY_MS;
  if (!document.hidden && (!hand.length || renew)) inTurn(deal);
}, POLL_EMPTY_MS);
addEventListener("beforeunload", (event) => state.unsaved && event.preventDefault());
addEventListener("pagehide", () => {
  if (desk.dataset.release) post(desk.dataset.release).catch(() => {});
});
inTurn(deal);
