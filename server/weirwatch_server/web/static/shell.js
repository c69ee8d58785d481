// What every page shares: charts, confirmations, menus, and waiting for background work.
"use strict";

const plotlyAddress = document.currentScript.dataset.plotly;

function drawCharts() {
  const family = getComputedStyle(document.body).fontFamily;
  for (const place of document.querySelectorAll("[data-chart]")) {
    const { data, layout } = JSON.parse(place.dataset.chart);
    layout.font.family = family;
    // On a touch screen, dragging must scroll the page.
    if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false;
    Plotly.newPlot(place, data, layout, { displayModeBar: false, responsive: true });
  }
}

// Plotly is large, so only a page with a chart fetches it.
if (document.querySelector("[data-chart]")) {
  const script = Object.assign(document.createElement("script"), { src: plotlyAddress });
  script.addEventListener("load", drawCharts);
  document.head.append(script);
  matchMedia("print").addEventListener("change", () => {
    for (const place of document.querySelectorAll(".js-plotly-plot")) {
      Plotly.relayout(place, { width: place.clientWidth });
    }
  });
}

document.addEventListener("submit", (event) => {
  const question = event.target.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
});

document.addEventListener("click", async (event) => {
  for (const open of document.querySelectorAll(".dropdown[open]")) {
    if (!open.contains(event.target)) open.open = false;
  }
  if (event.target.closest("[data-back]")) history.back();
  const copier = event.target.closest("[data-copy]");
  if (copier) {
    const source = document.getElementById(copier.dataset.copy);
    getSelection().selectAllChildren(source);
    // Without HTTPS there is no clipboard, and the text stays selected instead.
    await navigator.clipboard?.writeText(source.textContent).catch(() => {});
  }
});

document.addEventListener("keydown", (event) => {
  if (event.key !== "Escape") return;
  for (const open of document.querySelectorAll(".dropdown[open]")) open.open = false;
});

// Nobody's page may reload while they use it, or over and over: then it only offers to.
let inUse = false;
for (const name of ["input", "wheel", "touchmove"]) {
  document.addEventListener(name, () => (inUse = true), { passive: true });
}

async function reloadWhenChanged(marker) {
  const { watch, key, value } = marker.dataset;
  const before = JSON.stringify(JSON.parse(value));
  for (let pause = 400; ; pause = Math.min(pause * 1.2, 15000)) {
    await new Promise((resume) => setTimeout(resume, pause));
    const answer = document.hidden ? null : await fetch(watch).catch(() => null);
    if (answer?.ok && JSON.stringify((await answer.json())[key]) !== before) break;
  }
  const reloads = history.state?.reloads ?? 0;
  if (inUse || reloads >= 5) return (marker.hidden = false);
  history.replaceState({ reloads: reloads + 1 }, "");
  location.reload();
}

for (const marker of document.querySelectorAll("[data-watch]")) reloadWhenChanged(marker);
document.querySelector(".tabs [aria-current]")?.scrollIntoView({ block: "nearest", inline: "center" });

// A change's effect is known once the season has been estimated again.
async function showEffect(place) {
  for (let pause = 400; ; pause = Math.min(pause * 1.2, 15000)) {
    await new Promise((resume) => setTimeout(resume, pause));
    const answer = document.hidden ? null : await fetch(place.dataset.effect).catch(() => null);
    const { effect, large } = (await answer?.json().catch(() => null)) ?? {};
    if (!effect) continue;
    place.textContent = effect;
    return place.classList.toggle("large-move", large);
  }
}

for (const place of document.querySelectorAll("[data-effect]")) showEffect(place);
