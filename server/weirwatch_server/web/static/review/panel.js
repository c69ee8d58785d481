// Shows a card and its answer beside the clip. Everything is set as text, never as markup.

const byId = (id) => document.getElementById(id);
const words = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const badge = (text, tone) => element("span", { className: `badge ${tone}` }, text);

function viewBlock(view, onStage) {
  const block = element("section", { className: "view" }, element("h3", {}, view.device));
  if (view.video && !onStage) {
    const video = { src: view.video, muted: true, loop: true, autoplay: true, playsInline: true };
    block.append(element("video", video));
  }
  const pictures = view.pictures.map((src) => element("img", { src, alt: "A still of this fish" }));
  if (pictures.length) block.append(element("div", { className: "crops" }, ...pictures));
  const facts = view.facts.flatMap(([label, value]) => [element("dt", {}, label), element("dd", {}, value)]);
  block.append(element("dl", { className: "facts" }, ...facts));
  return block;
}

export function showCard(card, onStage) {
  byId("when").textContent = card.title;
  byId("instruction").textContent = card.instruction;
  const reasons = card.reasons.map((reason) => badge(reason, "warn"));
  if (card.blind) reasons.push(badge("blind", "info"));
  if (card.chance != null && card.chance < 1) {
    reasons.push(badge(`drawn with chance ${Number((card.chance * 100).toPrecision(2))}%`, ""));
  }
  byId("reasons").replaceChildren(...reasons);
  const earlier = card.earlier.map(({ reader, text }) => element("li", {}, element("b", {}, reader), `: ${text}`));
  byId("earlier").replaceChildren(...earlier);
  byId("earlier").hidden = !earlier.length;
  byId("views").replaceChildren(...card.views.map((view) => viewBlock(view, view === onStage)));
}

export function summary(answer) {
  if (answer.unplayable) return ["Cannot be played"];
  return answer.rows.map((row) => {
    if (row.species === "not_fish") return "Not a fish";
    const counts = ["up", "down"].filter((way) => row[way]).map((way) => `${row[way]} ${way}`);
    const marks = [{ present: "adipose present", clipped: "clipped" }[row.adipose], row.sex];
    const known = marks.filter((mark) => mark && mark !== "unknown");
    const own = Object.values(row.own_columns ?? {});
    return [row.species ? words(row.species) : "Species?", ...counts, ...known, ...own].join(" · ");
  });
}

export function showAnswer(answer) {
  byId("answer").replaceChildren(...summary(answer).map((line) => element("li", {}, line)));
  byId("answer").classList.toggle("unfinished", Boolean(answer.fault));
  byId("certainty").textContent = answer.certainty;
  if (byId("note").value !== answer.note) byId("note").value = answer.note;
  for (const place of document.querySelectorAll("[data-own]")) {
    place.textContent = answer.row.own_columns?.[place.dataset.own] ?? "not given";
  }
  const { species, adipose, sex } = answer.row;
  const chosen = [`species:${species}`, `adipose:${adipose}`, `sex:${sex}`];
  if (answer.toSenior) chosen.push("senior");
  if (answer.unplayable) chosen.push("unplayable");
  for (const button of document.querySelectorAll("[data-action][aria-pressed]")) {
    button.setAttribute("aria-pressed", chosen.includes(button.dataset.action));
  }
}

export function say(text, tone = "info") {
  Object.assign(byId("message"), { textContent: text, className: tone });
}
