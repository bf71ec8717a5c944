// The queues over time, and the stability region.
import { brief, byId, ink, rem, roundUp, shape, tell } from './dom.js';

/** @typedef {import('./types.js').Plan} Plan */
/** @typedef {import('./types.js').Region} Region */
/** @typedef {import('./types.js').Result} Result */

export const queueSeconds = 60;
const colours = ['#0072b2', '#d55e00', '#009e73', '#cc79a7'], dashes = ['', '7 3', '2 2', '8 3 2 3'];

/**
 * Clears a chart and draws its axes, and returns the functions that place a point.
 * @param {HTMLElement} chart
 * @param {{from: number, to: number, top: number, unit: string, side: number}} range side is room on the right, in rem
 */
function frame(chart, { from, to, top, unit, side }) {
  const left = 3 * rem(), right = chart.clientWidth - side * rem(), upper = 0.6 * rem(), lower = chart.clientHeight - 1.4 * rem();
  /** @param {number} value */
  const x = (value) => left + ((right - left) * (value - from)) / (to - from);
  /** @param {number} value */
  const y = (value) => lower - ((lower - upper) * value) / top;
  chart.replaceChildren();
  for (const part of [0, 0.5, 1]) {
    const across = from + part * (to - from), up = part * top;
    chart.append(
      shape('path', { d: `M${left} ${y(up)}H${right}M${x(across)} ${upper}V${lower}`, stroke: '#ddd' }),
      shape('text', { x: left - 6, y: y(up), 'text-anchor': 'end', 'dominant-baseline': 'middle' }, String(+up.toPrecision(3))),
      shape('text', { x: x(across), y: lower + 1.15 * rem(), 'text-anchor': 'middle' }, +across.toPrecision(3) + unit));
  }
  return { x, y };
}

/**
 * The users who have the colours, in their order.
 * @type {number[]}
 */
let named = [];

/**
 * A user keeps its colour until another's queue has been clearly longer for a while.
 * @param {Result[]} history
 */
function chooseNamed(history) {
  const clearly = 2, packets = 2, users = history[0].users.length;
  const means = history[0].users.map((_, k) => history.reduce((sum, r) => sum + r.users[k].queued, 0) / history.length);
  if (named.length !== Math.min(users, colours.length) || named.some((k) => k >= users)) named = [...means.keys()].slice(0, colours.length);
  const [longest] = [...means.keys()].filter((k) => !named.includes(k)).sort((a, b) => means[b] - means[a]);
  const [shortest] = [...named].sort((a, b) => means[a] - means[b]);
  if (means[longest] > clearly * means[shortest] + packets) named[named.indexOf(shortest)] = longest;
}

/**
 * Of many users, only those with the longest queues get a colour and a name.
 * @param {Plan} plan
 * @param {Result[]} history
 */
export function drawQueues(plan, history) {
  const chart = byId('queues'), now = history[history.length - 1];
  const longest = Math.max(10, ...history.map((r) => Math.max(...r.users.map((u) => u.queued))));
  const seconds = Math.min(queueSeconds, roundUp(Math.max(10, (now.slots - history[0].slots) * plan.slot_s)));
  const { x, y } = frame(chart, { from: -seconds, to: 0, top: roundUp(longest), unit: ' s', side: 7 });
  const names = brief(plan.users, 9);
  chooseNamed(history);
  for (const k of [...[...names.keys()].filter((other) => !named.includes(other)), ...named]) {
    const place = named.indexOf(k), points = history.map((r) => `${x((r.slots - now.slots) * plan.slot_s)},${y(r.users[k].queued)}`).join(' ');
    const style = { fill: 'none', stroke: colours[place] ?? '#ccc', 'stroke-width': 2, 'stroke-dasharray': dashes[place] ?? '' };
    chart.append(shape('polyline', { points, ...style }));
    if (place < 0) continue;
    const level = (1 + 1.3 * place) * rem();
    chart.append(
      shape('path', { d: `M${x(0) + 8} ${level}h${1.4 * rem()}`, ...style }),
      shape('text', { x: x(0) + 12 + 1.4 * rem(), y: level, 'dominant-baseline': 'middle' }, names[k]));
  }
}

/**
 * @param {Region} region
 * @param {import('./types.js').User} first the user across
 * @param {import('./types.js').User} second
 */
export function drawRegion({ points, problem }, first, second) {
  const across = first.arrival_rate, up = second.arrival_rate;
  const chart = byId('region');
  tell('no-region', problem ? `Not drawn: ${problem}.` : '');
  chart.toggleAttribute('hidden', !points);
  if (!points) return;
  /** @type {(axis: number, load: number) => number} */
  const reach = (axis, load) => {
    const most = Math.max(0.01, load, ...points.map((p) => p[axis]));
    return Math.min(Math.max(1, most), roundUp(most));
  };
  const { x, y } = frame(chart, { from: 0, to: reach(0, across), top: reach(1, up), unit: '', side: 3 });
  chart.append(
    shape('polygon', { points: [[0, 0], ...points].map((p) => `${x(p[0])},${y(p[1])}`).join(' '), fill: '#56b4e955', stroke: colours[0], 'stroke-width': 2.5 }),
    shape('circle', { cx: x(across), cy: y(up), r: 0.4 * rem(), fill: ink, stroke: 'white', 'stroke-width': 2 }),
    shape('text', { x: x(across) + 0.6 * rem(), y: y(up) - 0.3 * rem() }, 'load'));
}
