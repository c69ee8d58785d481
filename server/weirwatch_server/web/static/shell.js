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

let typed = false;
document.addEventListener("input", () => (typed = true));

async function reloadWhenChanged({ watch, key, value }) {
  for (let pause = 500; !typed; pause = Math.min(pause * 1.3, 15000)) {
    await new Promise((resume) => setTimeout(resume, pause));
    if (document.hidden) continue;
    const answer = await fetch(watch).catch(() => null);
    if (!answer?.ok) continue;
    const now = JSON.stringify((await answer.json())[key]);
    if (now !== JSON.stringify(JSON.parse(value)) && !typed) return location.reload();
  }
}

for (const marker of document.querySelectorAll("[data-watch]")) reloadWhenChanged(marker.dataset);
document.querySelector(".tabs [aria-current]")?.scrollIntoView({ block: "nearest", inline: "center" });
