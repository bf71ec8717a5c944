// The map of a network with places. A host can be dragged, or moved with the arrow keys.
import { byId, field, ink, make, rem, shape, shorten, tell } from './dom.js';

/** @typedef {import('./types.js').Change} Change */
/** @typedef {import('./types.js').Column} Column */
/** @typedef {import('./types.js').Plan} Plan */
/** @typedef {import('./types.js').SiteMap} SiteMap */

const linkColour = '#0072b2', primaryColour = '#d55e00';
// Beyond so many hosts they have no names, and beyond so many pairs the hidden senders have no lines.
const mostNames = 60, mostHidden = 40;
// A key moves a host by this share of the map's width.
const nudge = 0.02;

/** @type {?Plan} */
let plan = null;
/** @type {Column | undefined} */
let latest;
/** The ground that is shown, in metres. It only grows, so that the map stands still under a host that is dragged. */
let ground = { left: Infinity, right: -Infinity, bottom: Infinity, top: -Infinity };
/** @type {Map<number, number[]>} The hosts that are shown where the plan does not have them yet. */
const moved = new Map();
let dragged = -1;

/** How metres and pixels are turned into each other. */
function projection() {
  const chart = byId('map'), inset = 1.6 * rem(), width = chart.clientWidth, height = chart.clientHeight;
  const scale = Math.min((width - 2 * inset) / (ground.right - ground.left || 1), (height - 2 * inset) / (ground.top - ground.bottom || 1));
  const x = (ground.left + ground.right) / 2, y = (ground.bottom + ground.top) / 2;
  return {
    scale,
    /** @param {number[]} place */
    pixels: (place) => [width / 2 + scale * (place[0] - x), height / 2 - scale * (place[1] - y)],
    /** @param {PointerEvent} event */
    metres(event) {
      const box = chart.getBoundingClientRect(), across = Math.max(0, Math.min(width, event.clientX - box.left));
      return [x + (across - width / 2) / scale, y - (Math.max(0, Math.min(height, event.clientY - box.top)) - height / 2) / scale];
    },
  };
}

const movable = () => plan?.movable === true && !document.body.classList.contains('view-only');

/**
 * The hosts' marks are made only once, so that the focus and a drag stay on them.
 * @param {SiteMap} map
 * @param {number} number
 * @param {(change: Change) => void} steer
 */
function hostMark(map, number, steer) {
  const { name, sensor } = map.hosts[number], mark = shape('g', { class: 'host', 'data-name': name }), r = 0.4 * rem();
  mark.append(
    shape('title', {}, name), shape('circle', { r: 2.5 * r, fill: 'transparent' }),
    sensor ? shape('rect', { class: 'body', x: -r, y: -r, width: 2 * r, height: 2 * r }) : shape('circle', { class: 'body', r }),
    shape('text', { y: -1.6 * r, 'text-anchor': 'middle' }, map.hosts.length > mostNames ? '' : shorten(name, 14)));
  if (!movable()) return mark;
  Object.entries({ tabindex: 0, role: 'button', 'aria-label': `Host ${name}: move it with the arrow keys` })
    .forEach(([key, value]) => mark.setAttribute(key, String(value)));
  const send = () => {
    const to = moved.get(number);
    if (to) steer({ host: name, position: to.map((metres) => Math.round(10 * metres) / 10) });
  };
  mark.onpointerdown = (event) => {
    dragged = number;
    mark.setPointerCapture(event.pointerId);
  };
  mark.onpointermove = (event) => {
    if (dragged !== number) return;
    moved.set(number, projection().metres(event));
    drawMap(latest);
  };
  mark.onlostpointercapture = () => {
    dragged = -1;
    send();
  };
  mark.onkeydown = (event) => {
    const way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
    if (!way || !plan?.map) return;
    event.preventDefault();
    const from = moved.get(number) ?? plan.map.hosts[number].position, step = (nudge * byId('map').clientWidth) / projection().scale;
    moved.set(number, [from[0] + step * way[0], from[1] + step * way[1]]);
    drawMap(latest);
    send();
  };
  return mark;
}

/**
 * @param {Plan} first
 * @param {(change: Change) => void} steer
 */
export function makeMap(first, steer) {
  const { map } = first;
  [plan, ground, dragged] = [first, { left: Infinity, right: -Infinity, bottom: Infinity, top: -Infinity }, -1];
  byId('map-part').hidden = !map;
  byId('links-part').hidden = map !== undefined;
  if (!map) return;
  byId('map-band').replaceChildren(...first.bands.map(({ name }, j) => make('option', { value: String(j) }, name)));
  field('map-band').onchange = () => drawMap(latest);
  byId('map-hosts').replaceChildren(...map.hosts.map((_, number) => hostMark(map, number, steer)));
  tell('map-note', map.sketch ? 'laid out by path losses' : movable() ? 'drag a host to move it' : '');
}

/**
 * Takes a plan, whose positions replace all but that of a host in hand.
 * @param {Plan} next
 */
export function setMap(next) {
  plan = next;
  for (const number of moved.keys()) if (number !== dragged) moved.delete(number);
  if (!next.map || dragged >= 0) return;
  for (const place of [...next.map.hosts.map((h) => h.position), ...next.map.bands.flatMap((b) => [b.transmitter, b.receiver])]) {
    if (!place) continue;
    [ground.left, ground.right] = [Math.min(ground.left, place[0]), Math.max(ground.right, place[0])];
    [ground.bottom, ground.top] = [Math.min(ground.bottom, place[1]), Math.max(ground.top, place[1])];
  }
}

/**
 * An arrow a little to the right of the line between two hosts, so that the way back shows beside it.
 * @param {number[]} from
 * @param {number[]} to
 * @param {number} width
 * @param {boolean} sends
 */
function arrow([x, y], to, width, sends) {
  const length = Math.hypot(to[0] - x, to[1] - y), turn = (180 / Math.PI) * Math.atan2(to[1] - y, to[0] - x);
  const tip = Math.max(0, length - 0.5 * rem()), head = Math.min(tip, 5 + 1.5 * width), side = 2 + width / 2;
  return shape('path', {
    d: `M0 ${side - width / 2}H${tip - head}v${width / 2 - head / 2.4}l${head} ${head / 2.4}l${-head} ${head / 2.4}v${width / 2 - head / 2.4}H0z`,
    transform: `translate(${x} ${y}) rotate(${turn})`, fill: linkColour, opacity: sends ? 1 : 0.3, class: sends ? 'link sends' : 'link',
  });
}

/** @param {number} scale in pixels to the metre */
function scaleBar(scale) {
  const longest = byId('map').clientWidth / 6 / scale, decade = 10 ** Math.floor(Math.log10(longest));
  const metres = decade * ([5, 2].find((factor) => factor * decade <= longest) ?? 1), y = byId('map').clientHeight - 4;
  return [shape('path', { d: `M0 ${y}h${metres * scale}`, stroke: ink }), shape('text', { x: metres * scale + 5, y: y + 3 }, `${+metres.toPrecision(1)} m`)];
}

/** @param {Column | undefined} column the latest slot */
export function drawMap(column) {
  const map = plan?.map;
  latest = column;
  if (!plan || !map) return;
  const j = +field('map-band').value, band = map.bands[j], cell = column?.cells[j], { pixels, scale } = projection();
  const hosts = map.hosts.map((host, number) => pixels(moved.get(number) ?? host.position));
  const [transmitter, receiver] = [band.transmitter, band.receiver].map((place) => place && pixels(place));
  /** @type {(from: number[], to: number[], stroke: string, dashes?: string) => SVGElement} */
  const line = (from, to, stroke, dashes = '2 4') => shape('path', { d: `M${from}L${to}`, stroke, 'stroke-width': 1.5, 'stroke-dasharray': dashes });
  /** @type {(at: number[], fill: string) => SVGElement} */
  const mast = (at, fill) => shape('path', { d: `M${at}m0 -10l9 16h-18z`, fill, stroke: primaryColour, 'stroke-width': 2 });
  const parts = band.hidden.length > mostHidden ? [] : band.hidden.map(([a, b]) => line(hosts[a], hosts[b], '#888'));
  if (transmitter) parts.push(...band.harmful.map((host) => line(hosts[host], receiver ?? transmitter, primaryColour)));
  map.links.forEach(([from, to], k) => {
    const share = plan?.link_shares?.[j][k] ?? 0, sends = cell?.senders?.includes(k + 1) ?? false;
    if (sends || share >= 0.005) parts.push(arrow(hosts[from], hosts[to], 1.5 + 5 * share, sends));
  });
  if (transmitter && receiver) parts.push(line(transmitter, receiver, primaryColour, cell?.primary ? '' : '1 6'), mast(receiver, 'white'));
  if (transmitter) parts.push(mast(transmitter, primaryColour));
  byId('map-ground').replaceChildren(...parts, ...(map.sketch ? [] : scaleBar(scale)));
  [...byId('map-hosts').children].forEach((mark, number) => {
    mark.setAttribute('transform', `translate(${hosts[number]})`);
    mark.classList.toggle('deaf', band.deaf.includes(number));
  });
}
