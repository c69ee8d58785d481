// Plays one view in a loop with its track drawn, and keeps the next clips loading behind it.

const SPEEDS = [0.125, 0.25, 0.5, 1, 2, 4];
const ZOOMS = [1, 2, 4];
const CONTRASTS = ["none", "contrast(1.6)", "brightness(1.6) contrast(1.3)", "grayscale(1) contrast(2.4)"];
const BOX_LASTS_S = 0.3;

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function nearestBox(track, time) {
  return track.boxes.reduce((a, b) => (Math.abs(b[0] - time) < Math.abs(a[0] - time) ? b : a));
}

class Footage {
  constructor(view) {
    this.video = Object.assign(document.createElement("video"), {
      src: view.video, muted: true, loop: true, playsInline: true, preload: "auto",
    });
    this.tracks = [];
    this.frameStep = 1 / 30;
    if (view.tracks) this.loadTracks(view.tracks);
  }

  async loadTracks(url) {
    try {
      const file = await (await fetch(url)).json();
      this.tracks = file.tracks.filter((track) => track.boxes.length);
      this.line = file.line;
      this.upstream = file.upstream;
      this.onloaded?.();
    } catch {
      // The clip can be read without its track.
    }
  }

  close() {
    this.video.removeAttribute("src");
    this.video.load();
  }
}

export class Player {
  constructor(onFailure) {
    this.loaded = new Map();
    this.speed = SPEEDS.indexOf(1);
    this.zoom = this.contrast = 0;
    this.drawn = true;
    this.onFailure = onFailure;
    this.canvas = byId("overlay");
    byId("seek").addEventListener("input", (event) => {
      if (!this.video?.duration) return;
      this.video.pause();
      this.video.currentTime = event.target.valueAsNumber * this.video.duration;
    });
    new ResizeObserver(() => this.paint()).observe(byId("stage"));
  }

  get video() {
    return this.footage?.video;
  }

  get broken() {
    return Boolean(this.view && (!this.video || this.video.error));
  }

  // Loads these views, and lets go of all others.
  keep(views) {
    const wanted = new Map(views.filter((view) => view.video).map((view) => [view.video, view]));
    for (const [url, footage] of this.loaded) {
      if (wanted.has(url)) continue;
      footage.close();
      this.loaded.delete(url);
    }
    for (const [url, view] of wanted) {
      if (!this.loaded.has(url)) this.loaded.set(url, this.watch(new Footage(view)));
    }
  }

  watch(footage) {
    const { video } = footage;
    const repaint = () => footage === this.footage && this.paint();
    let last = -1;
    const onFrame = (_, { mediaTime }) => {
      // A clip's frame rate is not stored, and drops at night, so it is measured in play.
      if (!video.paused && mediaTime > last && last >= 0) {
        footage.measuredStep = Math.min(footage.measuredStep ?? 1, mediaTime - last);
      }
      last = mediaTime;
      repaint();
      video.requestVideoFrameCallback(onFrame);
    };
    video.requestVideoFrameCallback?.(onFrame);
    footage.onloaded = repaint;
    for (const name of ["loadeddata", "seeked", "timeupdate", "pause"]) video.addEventListener(name, repaint);
    video.addEventListener("error", () => footage === this.footage && this.onFailure());
    return footage;
  }

  show(view, band) {
    this.video?.pause();
    this.view = view;
    this.band = band;
    this.footage = this.loaded.get(view?.video);
    byId("picture").replaceChildren(...(this.video ? [this.video] : []), this.canvas);
    if (this.broken) this.onFailure();
    if (this.video) {
      this.video.currentTime = 0;
      this.video.playbackRate = SPEEDS[this.speed];
      this.play();
    }
    this.paint();
  }

  play() {
    // It is refused when the next clip takes over first, or the file is bad, which `error` reports.
    this.video.play().catch(() => {});
  }

  toggle() {
    if (this.video?.paused) this.play();
    else this.video?.pause();
  }

  step(frames) {
    if (!this.video?.duration) return;
    this.video.pause();
    const step = this.footage.measuredStep ?? this.footage.frameStep;
    this.video.currentTime = clamp(this.video.currentTime + frames * step, 0, this.video.duration - 0.001);
  }

  changeSpeed(by) {
    this.speed = clamp(this.speed + by, 0, SPEEDS.length - 1);
    if (this.video) this.video.playbackRate = SPEEDS[this.speed];
    this.paint();
  }

  nextZoom() {
    this.zoom = (this.zoom + 1) % ZOOMS.length;
    this.paint();
  }

  nextContrast() {
    this.contrast = (this.contrast + 1) % CONTRASTS.length;
    this.paint();
  }

  toggleTrack() {
    this.drawn = !this.drawn;
    this.paint();
  }

  // The track of this card's fish. Where none names it, the first that no other card has.
  get own() {
    const { tracks } = this.footage;
    const key = this.view.passage_key;
    return tracks.find((track) => key && track.passage_id === key)
      ?? tracks.find((track) => !track.passage_id && (key || !track.direction));
  }

  paint() {
    byId("speed").textContent = `${SPEEDS[this.speed]}×`;
    byId("zoom").textContent = `${ZOOMS[this.zoom]}×`;
    const arrow = { left: "←", right: "→", up: "↑", down: "↓" }[this.footage?.upstream];
    byId("upstream").textContent = arrow ? `upstream ${arrow}` : "";
    const { video, canvas } = this;
    canvas.hidden = !video?.videoWidth;
    if (canvas.hidden) return;
    video.style.filter = CONTRASTS[this.contrast];
    this.place();
    this.paintTimeline();
    const pen = canvas.getContext("2d");
    pen.clearRect(0, 0, canvas.width, canvas.height);
    if (this.drawn) this.paintTracks(pen);
  }

  // Fits the picture to the stage. When zoomed, it follows the fish.
  place() {
    const { video, canvas } = this;
    const stage = byId("stage").getBoundingClientRect();
    const fit = Math.min(stage.width / video.videoWidth, stage.height / video.videoHeight);
    const [width, height] = [video.videoWidth, video.videoHeight].map((side) => side * fit * ZOOMS[this.zoom]);
    const [, left, top, right, bottom] = this.own ? nearestBox(this.own, video.currentTime) : [0, 0, 0, 1, 1];
    const offset = (room, size, middle) =>
      size <= room ? (room - size) / 2 : clamp(room / 2 - middle * size, room - size, 0);
    const x = offset(stage.width, width, (left + right) / 2);
    const y = offset(stage.height, height, (top + bottom) / 2);
    byId("picture").style.cssText = `width:${width}px;height:${height}px;transform:translate(${x}px,${y}px)`;
    if (canvas.width !== Math.round(width)) canvas.width = Math.round(width);
    if (canvas.height !== Math.round(height)) canvas.height = Math.round(height);
  }

  paintTimeline() {
    const { currentTime, duration } = this.video;
    byId("seek").value = currentTime / duration;
    byId("clock").textContent = `${currentTime.toFixed(2)} / ${duration.toFixed(1)} s`;
    const [from, to] = (this.band ?? [0, duration]).map((time) => clamp(time / duration, 0, 1) * 100);
    byId("band").style.cssText = `left:${from}%;width:${to - from}%`;
  }

  paintTracks(pen) {
    const { width, height } = this.canvas;
    const { tracks, line, upstream } = this.footage;
    const time = this.video.currentTime;
    const trace = (points, colour, thickness, dashes = []) => {
      Object.assign(pen, { strokeStyle: colour, lineWidth: thickness });
      pen.setLineDash(dashes);
      pen.beginPath();
      for (const [x, y] of points) pen.lineTo(x * width, y * height);
      pen.stroke();
    };
    if (upstream) {
      const across = upstream === "left" || upstream === "right";
      if (line != null) trace(across ? [[line, 0], [line, 1]] : [[0, line], [1, line]], "#ffffff90", 1, [6, 6]);
    }
    const { own } = this;
    for (const track of tracks) {
      const colour = track === own ? "#ffb454" : "#c3ced1";
      if (track === own) {
        const passed = track.boxes.filter(([at]) => at <= time);
        trace(passed.map(([, l, t, r, b]) => [(l + r) / 2, (t + b) / 2]), `${colour}70`, 2);
      }
      const [at, l, t, r, b] = nearestBox(track, time);
      if (Math.abs(at - time) > BOX_LASTS_S) continue;
      trace([[l, t], [r, t], [r, b], [l, b], [l, t]], colour, track === own ? 2 : 1);
    }
  }
}
