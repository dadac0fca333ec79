// What a chart paints behind its lines: bands, the last day with reports, a reference value.

export function paintBackdrop(u, layers, origin, reference) {
  const { ctx, bbox } = u;
  const x = (day) => u.valToPos(day, "x", true);
  const y = (value) => Math.max(u.valToPos(value, "y", true), -100 * bbox.height);
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  ctx.setLineDash([]);
  ctx.lineWidth = uPlot.pxRatio;
  for (const layer of layers) {
    ctx.fillStyle = ctx.strokeStyle = layer.bandColour ?? layer.colour;
    layer.bands.forEach(({ opacity }, band) => {
      ctx.globalAlpha = opacity;
      ctx.beginPath();
      for (const [day, value] of outline(layer.rows, band)) ctx.lineTo(x(day), y(value));
      ctx.fill();
      // Where the bands of several layers overlap, only their edges tell them apart.
      ctx.globalAlpha = 0.45;
      if (!layer.bandColour) ctx.stroke();
    });
  }
  Object.assign(ctx, { globalAlpha: 1, strokeStyle: "#5b6876" });
  ctx.setLineDash([2 * uPlot.pxRatio, 4 * uPlot.pxRatio]);
  ctx.strokeRect(x(origin), 0, ctx.canvas.width, ctx.canvas.height);
  if (reference != null) ctx.strokeRect(0, y(reference), ctx.canvas.width, 0);
  ctx.restore();
}

/** Along the top of a band and back along its bottom. A lone row gets some width. */
function outline(rows, band) {
  rows = rows.filter((row) => row.bounds?.[band].every((bound) => bound != null));
  if (rows.length === 1) rows = [-0.5, 0.5].map((by) => ({ ...rows[0], day: rows[0].day + by }));
  const side = (end) => rows.map((row) => [row.day, row.bounds[band][end]]);
  return [...side(1), ...side(0).reverse()];
}
