// Carcass entry. Each entry is kept on the phone first, and forgotten only once the server has it.
"use strict";

(() => {
  const form = document.getElementById("entry");
  const [advice, status, save, waiting] = ["advice", "status", "save", "waiting"].map((id) =>
    document.getElementById(id),
  );
  const api = `/api/v1/carcass-surveys/${form.dataset.survey}`;
  // An item for each entry, so that two tabs cannot write over each other's.
  const shelf = `weirwatch.carcasses.v1.${form.dataset.survey}.`;
  const STICKY = ["date", "period", "reach"];
  let token = document.querySelector('meta[name="csrf-token"]').content;

  const make = (tag, className, textContent) =>
    Object.assign(document.createElement(tag), { className, textContent });
  const say = (tone, text) => Object.assign(status, { className: tone, textContent: text });
  const named = (entry) => (entry.tag ? `Tag ${entry.tag}` : `${entry.count} untagged`);
  const today = () => new Date(Date.now() - new Date().getTimezoneOffset() * 60000).toISOString().slice(0, 10);
  const patience = () => AbortSignal.timeout?.(15000);

  function typed() {
    const filled = [...new FormData(form)].map(([name, value]) => [name, value.trim()]);
    return Object.fromEntries(filled.filter(([, value]) => value));
  }

  function fill(values) {
    form.reset();
    for (const [name, value] of Object.entries(values)) {
      if (form.elements[name] && value) form.elements[name].value = value;
    }
    arrange();
    show({});
  }

  function arrange() {
    for (const part of form.querySelectorAll("[data-only]")) {
      part.hidden = part.disabled = !part.dataset.only.split(" ").includes(form.elements.found.value);
    }
  }

  // The status is 0 when nothing came back that the server wrote.
  async function post(path, body) {
    try {
      const answer = await fetch(api + path, {
        method: "POST",
        headers: { "Content-Type": "application/json", "X-CSRF-Token": token },
        body: JSON.stringify(body),
        redirect: "error",
        signal: patience(),
      });
      return { status: answer.status, body: await answer.json() };
    } catch {
      return { status: 0, body: {} };
    }
  }

  function show({ known, doubts = [], detail }) {
    advice.replaceChildren(
      ...[make("p", "notice info", known), make("p", "notice bad", detail)].filter((p) => p.textContent),
      ...doubts.map((doubt) => make("p", "notice warn", doubt)),
    );
    save.textContent = doubts.length ? "Save anyway" : "Save";
    save.classList.toggle("doubted", doubts.length > 0);
  }

  let timer, asked = 0;
  async function check() {
    const turn = ++asked, draft = typed();
    if (!draft.date || !draft.period) return;
    const { status: code, body } = await post("/check", draft);
    if (turn !== asked) return;
    const found = code === 200 || code === 422 ? body : { known: "No answer from the server. Tags are checked when they are sent." };
    const same = (entry) => draft.tag && entry.tag === draft.tag && entry.period === draft.period;
    if (kept().some(same)) found.doubts = [...(found.doubts ?? []), `Tag ${draft.tag} is already waiting on this phone.`];
    show(found);
  }

  function kept() {
    const names = Object.keys(localStorage).filter((name) => name.startsWith(shelf));
    return names.sort().map((name) => JSON.parse(localStorage.getItem(name))).filter(Boolean);
  }

  function listWaiting() {
    const rows = kept().map(({ refusal, key, ...entry }) => {
      const row = make("li", "", ""), words = make("div", "", `${named(entry)}, ${entry.date}`);
      row.append(words);
      if (refusal) {
        words.append(make("p", "notice bad", refusal));
        row.append(make("button", "small", "Mend"));
        row.lastChild.addEventListener("click", () => {
          fill(entry);
          localStorage.removeItem(shelf + key);
          listWaiting();
          form.scrollIntoView();
          check();
        });
      }
      return row;
    });
    waiting.hidden = !rows.length;
    waiting.querySelector("ul").replaceChildren(...rows);
  }

  // Also takes up the token of a new login.
  async function listEntered() {
    const text = await fetch(location.pathname, { signal: patience() }).then((answer) => answer.text()).catch(() => "");
    const page = new DOMParser().parseFromString(text, "text/html");
    if (!page.getElementById("entered")) return;
    token = page.querySelector('meta[name="csrf-token"]').content;
    document.getElementById("entered").replaceWith(page.getElementById("entered"));
  }

  let sending = false;
  async function send() {
    if (sending) return;
    sending = true;
    let entry, answered = false;
    while ((entry = kept().find((one) => !one.refusal))) {
      const { status: code, body } = await post("/entries", entry);
      answered ||= code > 0;
      if (code === 201 && body.key === entry.key) {
        localStorage.removeItem(shelf + entry.key);
        say(body.doubts.length ? "warn" : "good", [`${named(entry)} saved.`, ...body.doubts].join(" "));
      } else if (code === 422) {
        localStorage.setItem(shelf + entry.key, JSON.stringify({ ...entry, refusal: body.detail }));
        say("bad", `${named(entry)} was refused: ${body.detail}. Mend it below.`);
      } else {
        const cause = code === 401 ? "Log in again to send." : (body.detail ?? "No signal; keep this page open.");
        say("warn", `${kept().length} kept on this phone. ${cause}`);
        break;
      }
    }
    sending = false;
    listWaiting();
    if (answered) await listEntered();
  }

  form.addEventListener("input", () => {
    arrange();
    clearTimeout(timer);
    timer = setTimeout(check, 350);
  });

  form.addEventListener("submit", (event) => {
    event.preventDefault();
    clearTimeout(timer);
    asked++;
    const key = `${Date.now()}-${crypto.getRandomValues(new Uint32Array(1))[0]}`;
    const entry = { ...typed(), key };
    const place = Object.fromEntries(STICKY.map((name) => [name, entry[name]]));
    try {
      localStorage.setItem(shelf + key, JSON.stringify(entry));
      sessionStorage.setItem(shelf, JSON.stringify({ place, on: today() }));
    } catch {
      return say("bad", "Not saved: this browser's storage is full or turned off.");
    }
    say("", `${named(entry)} is kept on this phone.`);
    fill({ ...place, found: entry.found, chopped: form.elements.chopped.value });
    form.scrollIntoView();
    listWaiting();
    send();
  });

  const last = JSON.parse(sessionStorage.getItem(shelf));
  fill(last?.on === today() ? last.place : { date: today() });
  addEventListener("online", send);
  setInterval(send, 20000);
  listWaiting();
  send();
})();
