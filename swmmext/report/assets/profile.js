// The profile through time. Position 0 of the slider is the peak envelope; the others are report times.
"use strict";

(() => {
  const profile = page.profile;
  const [plot, slider, label, play] = ["", "-time", "-label", "-play"].map((part) => document.getElementById(`profile${part}`));
  let timer = null;

  function atTime(envelope, frame) {
    const heads = profile.heads[envelope.meta][frame];
    const y = profile.nodes.map((node, k) => (heads[node] === null ? null : Math.max(heads[node], profile.floors[envelope.meta][k] ?? -Infinity)));
    return { ...envelope, y, name: envelope.meta };
  }

  function show(position) {
    const frame = position - 1;
    const data = profile.figure.data.flatMap((trace) => {
      if (frame < 0 || !trace.meta) return [trace];
      return [{ ...trace, line: { ...trace.line, width: 1, dash: "dot" } }, atTime(trace, frame)];
    });
    label.textContent = frame < 0 ? "Peak levels" : profile.times[frame];
    if (slider) slider.value = position;
    draw(plot, { data, layout: { ...structuredClone(profile.figure.layout), uirevision: "kept" } });
  }

  function stop() {
    clearInterval(timer);
    timer = null;
    play.textContent = "Play";
  }

  show(0);
  if (!slider) return;
  slider.addEventListener("input", () => {
    stop();
    show(Number(slider.value));
  });
  document.getElementById("profile-peak").addEventListener("click", () => {
    stop();
    show(0);
  });
  play.addEventListener("click", () => {
    if (timer) return stop();
    play.textContent = "Pause";
    let position = Number(slider.value) % profile.times.length;
    timer = setInterval(() => {
      show(++position);
      if (position >= profile.times.length) stop();
    }, 90);
  });
})();
