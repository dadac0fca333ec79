// A chart as it stands on the page, with its caption and legend, as a PNG.

import { $, el } from "./dom.js";

const [MARGIN, HEAD] = [16, 30];

export function picture(figure, title) {
  const box = figure.getBoundingClientRect();
  const size = (pixels) => devicePixelRatio * (pixels + 2 * MARGIN);
  const canvas = el("canvas", { width: size(box.width), height: size(box.height + HEAD) });
  const ctx = canvas.getContext("2d");
  ctx.fillStyle = "#fff";
  ctx.fillRect(0, 0, canvas.width, canvas.height);
  ctx.scale(devicePixelRatio, devicePixelRatio);
  ctx.translate(MARGIN - box.left, MARGIN + HEAD - box.top);
  ctx.textBaseline = "middle";
  const write = (text, x, y, font = "13px") => {
    Object.assign(ctx, { fillStyle: "#1c2733", globalAlpha: 1, font: `${font} system-ui` });
    ctx.fillText(text, x, y, box.right - x);
  };
  write(title, box.left, box.top - HEAD / 2, "bold 18px");
  const plot = $("canvas", figure);
  const { x, y, width, height } = plot.getBoundingClientRect();
  ctx.drawImage(plot, x, y, width, height);
  for (const part of figure.querySelectorAll("figcaption, .entry, .hint")) {
    const { left, top, height } = part.getBoundingClientRect();
    const swatch = $(".swatch", part);
    const sample = swatch?.getBoundingClientRect();
    write(part.textContent, sample ? sample.right + 6 : left, top + height / 2);
    if (!swatch) continue;
    const { color, opacity } = swatch.style;
    Object.assign(ctx, { fillStyle: color, strokeStyle: color, globalAlpha: Number(opacity) });
    ctx.beginPath();
    const round = sample.width === sample.height;
    ctx.roundRect(sample.x, sample.y, sample.width, sample.height, round ? sample.width : 0);
    if (swatch.matches(".rings, .beads")) ctx.stroke();
    else ctx.fill();
  }
  return new Promise((resolve) => canvas.toBlob(resolve));
}
