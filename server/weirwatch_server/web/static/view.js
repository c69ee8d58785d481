// Sets a picture's counting line, masks and upstream direction. Places are shares of the picture.
"use strict";

const form = document.getElementById("view");
const picture = form.querySelector(".stage img");
const overlay = form.querySelector(".stage svg");
const removeButton = document.getElementById("remove-mask");
const masks = JSON.parse(form.masks.value);
const MOST_MASKS = 50;
const MOST_CORNERS = 100;
const HALF_FAN = (14.5 * Math.PI) / 180;
const ARROWS = { left: [-1, 0], right: [1, 0], up: [0, -1], down: [0, 1] };
let chosen = null;
let drag = null; // what to do with each place that the pointer moves to

const clamp = (value, low = 0, high = 1) => Math.min(high, Math.max(low, value));
const sideways = () => !["up", "down"].includes(form.upstream.value);
const pixels = ([x, y]) => [x * picture.width, y * picture.height];

// A camera's line is straight. A sonar's is a share of its beams, or of its range from the far end.
const flat = { place: (shares) => shares, shares: (place) => place };
function fan() {
  const { width, height } = picture;
  const far = Math.max(width / 2 / Math.sin(HALF_FAN), height);
  const depth = far - (far - height) / Math.cos(HALF_FAN);
  return {
    place([across, down]) {
      const [angle, range] = [(2 * across - 1) * HALF_FAN, far - down * depth];
      return [0.5 + (range * Math.sin(angle)) / width, (far - range * Math.cos(angle)) / height];
    },
    shares([x, y]) {
      const [right, ahead] = [(x - 0.5) * width, far - y * height];
      return [(Math.atan2(right, ahead) / HALF_FAN + 1) / 2, (far - Math.hypot(right, ahead)) / depth];
    },
  };
}
const space = () => (form.dataset.kind === "sonar" ? fan() : flat);

// `grab` is called with the place where the shape is pressed, and returns the drag.
function add(tag, attributes, grab) {
  const shape = document.createElementNS(overlay.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
  shape.grab = grab;
  overlay.append(shape);
  return shape;
}

function addHandle(place, kind, grab) {
  const [cx, cy] = pixels(place);
  add("circle", { cx, cy, r: kind === "corner" ? 7 : 4, class: `handle ${kind}` }, grab);
}

function drawMask(mask) {
  add("polygon", { points: mask.map(pixels), class: mask === chosen ? "mask chosen" : "mask" }, (from) => {
    chosen = mask;
    const before = structuredClone(mask);
    return (to) => {
      for (const axis of [0, 1]) {
        const values = before.map((corner) => corner[axis]);
        const step = clamp(to[axis] - from[axis], -Math.min(...values), 1 - Math.max(...values));
        mask.forEach((corner, n) => (corner[axis] = values[n] + step));
      }
    };
  });
}

function drawHandles(mask) {
  if (mask.length < MOST_CORNERS) {
    mask.forEach(([x, y], n) => {
      const [nextX, nextY] = mask[(n + 1) % mask.length];
      const middle = [(x + nextX) / 2, (y + nextY) / 2];
      addHandle(middle, "between", () => {
        mask.splice(n + 1, 0, middle);
        return (to) => (mask[n + 1] = to);
      });
    });
  }
  mask.forEach((corner, n) => addHandle(corner, "corner", () => (to) => (mask[n] = to)));
}

function drawLine() {
  const line = form.line.valueAsNumber;
  const along = (share) => pixels(space().place(sideways() ? [line, share] : [share, line]));
  const points = Array.from({ length: 21 }, (_, n) => along(n / 20));
  add("polyline", { points, class: "counting" });
  add("polyline", { points, class: "grip" }, () => (to) => {
    form.line.value = space().shares(to)[sideways() ? 0 : 1].toFixed(3);
  });
  const arrow = ARROWS[form.upstream.value];
  if (!arrow) return;
  const [x, y] = along(sideways() ? 0.25 : 0.5);
  const turn = (Math.atan2(arrow[1], arrow[0]) * 180) / Math.PI;
  add("path", { d: "M-22-3H8v-8L26 0 8 11V3h-30z", transform: `translate(${x} ${y}) rotate(${turn})`, class: "arrow" });
  const label = sideways() ? { x, y: y - 16 } : { x: x + 52, y: y + (y < 30 ? 18 : -8) };
  add("text", label).textContent = "upstream";
}

function draw() {
  overlay.replaceChildren();
  masks.forEach(drawMask);
  drawLine();
  if (chosen) drawHandles(chosen);
  removeButton.disabled = !chosen;
  form.masks.value = JSON.stringify(masks, (_, value) => (typeof value === "number" ? +value.toFixed(4) : value));
}

function placeOf(event) {
  const box = picture.getBoundingClientRect();
  return [clamp((event.clientX - box.left) / box.width), clamp((event.clientY - box.top) / box.height)];
}

overlay.addEventListener("pointerdown", (event) => {
  drag = event.target.grab?.(placeOf(event));
  if (drag) overlay.setPointerCapture(event.pointerId);
  else chosen = null;
  draw();
});
overlay.addEventListener("pointermove", (event) => {
  if (!drag) return;
  drag(placeOf(event));
  draw();
});
overlay.addEventListener("lostpointercapture", () => (drag = null));

document.getElementById("add-mask").addEventListener("click", () => {
  if (masks.length >= MOST_MASKS) return;
  const near = 0.08 + 0.05 * (masks.length % 10);
  chosen = [[near, near], [near + 0.28, near], [near + 0.28, near + 0.36], [near, near + 0.36]];
  masks.push(chosen);
  draw();
});
removeButton.addEventListener("click", () => {
  masks.splice(masks.indexOf(chosen), 1);
  chosen = masks.at(-1) ?? null;
  draw();
});
form.addEventListener("input", draw);
new ResizeObserver(() => picture.height && draw()).observe(picture);
