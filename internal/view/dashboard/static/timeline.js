// The three strips that share the axis of slots: the timeline, the waterfall and the detector.
import { byId, ink, make, rem, roomy, shorten } from './dom.js';

/** @typedef {import('./types.js').Cell} Cell */
/** @typedef {import('./types.js').Column} Column */
/** @typedef {import('./types.js').Plan} Plan */
/** @typedef {CanvasRenderingContext2D} Pen */
/** @typedef {{left: number, step: number, columns: Column[]}} Axis */

/** @type {Record<string, {label: string, fill?: string, ink: string, mark?: string}>} */
const events = {
  deferred: { label: 'sensed busy', ink, mark: '–' },
  ack: { label: 'ACK', fill: '#0072b2', ink: 'white' },
  nack: { label: 'NACK', fill: '#f0b23c', ink, mark: '×' },
  collision: { label: 'collision', fill: ink, ink: '#f0e442', mark: '!' },
  missed: { label: 'missed', fill: '#e3a9c9', ink, mark: '?' },
  empty: { label: 'nothing to send', ink: '#0072b2', mark: '·' },
};

/**
 * Clears a canvas, and sizes it for the screen.
 * @param {HTMLElement} element
 * @param {number} height
 * @param {number} width
 * @returns {Pen}
 */
function penFor(element, height, width = element.clientWidth) {
  const canvas = /** @type {HTMLCanvasElement} */ (element);
  canvas.style.height = `${height}px`;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const pen = /** @type {Pen} */ (canvas.getContext('2d'));
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.textBaseline = 'middle';
  return pen;
}

/**
 * @param {Pen} pen
 * @param {string} text
 * @param {number} x
 * @param {number} y
 * @param {number} size
 * @param {CanvasTextAlign} align
 */
function write(pen, text, x, y, size, align = 'right') {
  pen.font = `${size}px system-ui, sans-serif`;
  pen.textAlign = align;
  pen.fillStyle = ink;
  pen.fillText(text, x, y);
}

/**
 * @param {Pen} pen
 * @param {Cell} cell
 * @param {number} x
 * @param {number} y
 * @param {number} width
 * @param {number} height
 */
function drawCell(pen, cell, x, y, width, height) {
  const event = events[cell.event ?? ''];
  pen.fillStyle = event?.fill ?? (cell.primary ? '#b5b5b5' : '#f3f3f3');
  pen.fillRect(x, y, width - 1, height - 1);
  if (cell.primary_unknown && !event?.fill) {
    // Half of the primary's grey: it may have been on.
    pen.fillStyle = '#d8d8d8';
    pen.fill(new Path2D(`M${x} ${y}h${width - 1}L${x} ${y + height - 1}z`));
  }
  if (event) {
    const text = event.mark ?? String(cell.user);
    pen.font = `bold ${Math.min(height * 0.85, width * (text.length > 1 ? 0.6 : 0.8))}px system-ui, sans-serif`;
    pen.textAlign = 'center';
    pen.fillStyle = event.ink;
    pen.fillText(text, x + (width - 1) / 2, y + height / 2);
  }
  // A dot at the left edge for each round that had passed.
  pen.fillStyle = event?.ink ?? ink;
  for (let passed = 1; passed < (cell.round ?? 1); passed++) {
    const pitch = (height - 2) / Math.max(3, (cell.round ?? 1) - 1);
    pen.fillRect(x + 1, y + 1 + (passed - 1) * pitch, 0.14 * width, 0.7 * pitch);
  }
}

/** @param {Plan} plan */
export function drawLegend(plan) {
  /** @type {[string, Cell][]} */
  const entries = [['primary', { primary: true }], ['not known', { primary_unknown: true }]];
  for (const [event, { label }] of Object.entries(events)) entries.push([label, { event, user: 1, primary: event === 'deferred' }]);
  entries.push(['false alarm', { event: 'deferred' }]);
  if (plan.rounds > 1) entries.push(['in round 2', { event: 'ack', user: 1, round: 2 }]);
  if (plan.rounds > 2) entries.push(['in round 3', { event: 'ack', user: 1, round: 3 }]);
  byId('legend').replaceChildren(...entries.map(([label, cell]) => {
    const canvas = make('canvas'), size = 1.3 * rem();
    drawCell(penFor(canvas, size, size), cell, 0, 0, size, size);
    return make('li', {}, canvas, label);
  }));
}

/**
 * @param {Plan} plan
 * @param {Column[]} all
 */
export function drawStrips(plan, all) {
  const left = 5.2 * rem(), step = Math.round((plan.users.length > 9 ? 1.5 : 1.3) * rem());
  const axis = { left, step, columns: all.slice(-Math.max(1, Math.floor((byId('timeline').clientWidth - left) / step))) };
  drawTimeline(plan, axis);
  byId('waterfall-part').hidden = !all.some((column) => column.spectra);
  byId('detector-part').hidden = !all.some((column) => column.cells.some((cell) => cell.margin_db !== undefined));
  if (!byId('waterfall-part').hidden) drawWaterfall(plan, axis);
  if (!byId('detector-part').hidden) drawDetector(axis);
}

/**
 * @param {Plan} plan
 * @param {Axis} axis
 */
function drawTimeline(plan, { left, step, columns }) {
  const bands = plan.bands.length, row = Math.round(rem() * Math.max(0.85, Math.min(1.9, 12 / bands)));
  const size = Math.min(0.95 * rem(), 0.9 * row), below = bands * row + 0.65 * rem();
  const pen = penFor(byId('timeline'), bands * row + 1.3 * rem());
  plan.bands.forEach((band, j) => write(pen, shorten(plan.users.length > roomy ? `${j + 1} ${band.name}` : band.name, 9), left - 8, (j + 0.5) * row, size));
  write(pen, 'slot', left - 8, below, 0.87 * rem());
  columns.forEach((column, i) => {
    const x = left + i * step;
    column.cells.forEach((cell, j) => drawCell(pen, cell, x, j * row, step, row));
    if (column.missed) drawCell(pen, { event: 'missed' }, x, bands * row, step, 1.3 * rem());
    if (column.slot % (columns.length < 20 ? 5 : 10) === 0 && i < columns.length - 3) write(pen, String(column.slot), x, below, 0.87 * rem(), 'left');
  });
}

/**
 * From dark blue to yellow, steadily lighter.
 * @param {number} share
 */
function heat(share) {
  const t = Math.max(0, Math.min(1, share));
  return [10 + 245 * t * t, 25 + 210 * t, 80 + 160 * t * (1 - t)];
}

/**
 * @param {Plan} plan
 * @param {Axis} axis
 */
function drawWaterfall(plan, { left, step, columns }) {
  const spectra = columns.flatMap((column, x) => (column.spectra ?? []).map((s) => (
    { x, center: s.center_hz, levels: Uint8Array.from(atob(s.levels), (c) => c.charCodeAt(0)) })));
  const centers = [...new Set(spectra.map((s) => s.center))].sort((a, b) => a - b).slice(0, 3);
  const height = 7 * rem(), pen = penFor(byId('waterfall'), Math.max(1, centers.length) * (height + 2));
  const sorted = Uint8Array.from(spectra.flatMap((s) => [...s.levels])).sort();
  const floor = sorted[Math.floor(sorted.length * 0.8)], range = Math.max(10, floor - sorted[Math.floor(sorted.length * 0.005)]);
  centers.forEach((center, place) => {
    const own = spectra.filter((s) => s.center === center), bins = own[0].levels.length, image = new ImageData(columns.length, bins);
    for (const { x, levels } of own) {
      levels.forEach((level, bin) => image.data.set([...heat((floor - level) / range), 255], 4 * (bin * columns.length + x)));
    }
    const small = make('canvas', { width: columns.length, height: bins }), top = place * (height + 2);
    small.getContext('2d')?.putImageData(image, 0, 0);
    pen.imageSmoothingEnabled = false;
    pen.drawImage(small, left, top, columns.length * step, height);
    let free = -Infinity;
    for (const band of plan.bands.filter((b) => b.center_hz === center).sort((a, b) => a.frequency_hz - b.frequency_hz)) {
      const y = top + height * (0.5 + (band.frequency_hz - center) / plan.sample_rate_hz);
      if (y < free) continue;
      write(pen, String(+(band.frequency_hz / 1e6).toFixed(3)), left - 8, y, 0.87 * rem());
      free = y + rem();
    }
  });
}

/** @param {Axis} axis */
function drawDetector({ left, step, columns }) {
  const margins = columns.flatMap((column) => column.cells.map((cell) => cell.margin_db ?? 0));
  const top = 5 * Math.ceil(Math.max(1, ...margins) / 5), bottom = 5 * Math.floor(Math.min(-1, ...margins) / 5);
  const height = 5.5 * rem(), pen = penFor(byId('detector'), height), edge = 0.5 * rem();
  /** @param {number} margin */
  const y = (margin) => edge + ((height - 2 * edge) * (top - margin)) / (top - bottom);
  write(pen, `+${top} dB`, left - 8, y(top), 0.87 * rem());
  if (y(bottom) - y(0) > 0.85 * rem()) write(pen, `−${-bottom} dB`, left - 8, y(bottom), 0.87 * rem());
  write(pen, 'threshold', left - 8, y(0), 0.87 * rem());
  pen.fillStyle = '#d55e00';
  pen.fillRect(left, y(0) - 1, columns.length * step, 2);
  pen.fillStyle = pen.strokeStyle = ink;
  columns.forEach((column, i) => column.cells.forEach((cell) => {
    if (cell.margin_db === undefined) return;
    pen.beginPath();
    pen.arc(left + (i + 0.5) * step, y(cell.margin_db), 0.2 * rem(), 0, 2 * Math.PI);
    if (cell.primary) pen.fill();
    pen.stroke();
  }));
}
