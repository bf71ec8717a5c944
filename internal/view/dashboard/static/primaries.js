// How well the primaries are protected: their collisions, and what each sensor finds of them.
import { byId, heading, make, mark, percent, remark, tell } from './dom.js';

/** @typedef {import('./types.js').Column} Column */
/** @typedef {import('./types.js').Plan} Plan */

const mostBands = 6;

/**
 * A cap holds in the long run, so a count is marked only if chance hardly explains it.
 * @param {Plan} plan
 * @param {import('./types.js').Result} result
 */
export function drawCollisions(plan, result) {
  byId('collisions').replaceChildren(...plan.bands.map((band, j) => {
    const { primary_collisions: count, primary_collision_probability: share, primary_unsure_slots: unsure } = result.bands[j];
    const allowed = count && share ? (band.max_collision * count) / share : Infinity, over = (count ?? 0) > allowed + 3 * Math.sqrt(allowed);
    const cells = [
      count === null ? 'not known' : `${unsure > 0 ? '≥' : ''}${count}`, share === null ? '–' : percent(share),
      mark(band.planned_collision_bound) + percent(+band.planned_collision.toFixed(6)), band.max_collision < 1 ? percent(band.max_collision) : 'none',
    ];
    return make('tr', { className: over ? 'trouble' : '' }, heading((over ? '▲ ' : '') + band.name), ...cells.map((text) => make('td', {}, text)));
  }));
}

/** @param {Plan} plan */
function rule({ fusion = '', sensors }) {
  const votes = { or: 'any of them says so', and: 'all of them say so', majority: 'most of them say so', sum: 'the sum of their powers is high' };
  return `a band is busy if ${/** @type {Record<string, string>} */ (votes)[fusion] ?? `${fusion.replaceAll('-', ' ')} say so`} (${sensors} sensors, "${fusion}")`;
}

/**
 * The latest finding on a band, and its mean level or its share of "busy" while the primary was on.
 * @param {import('./types.js').Cell[]} cells
 * @param {number} sensor
 * @param {boolean} votes
 */
function finding(cells, sensor, votes) {
  const found = cells.flatMap((cell) => (cell.findings ?? []).filter((f) => f.sensor === sensor).map((f) => ({ ...f, on: cell.primary })));
  const last = found[found.length - 1], on = found.filter((f) => f.on);
  if (!last) return remark('–');
  const level = `${last.level_db >= 0 ? '+' : '−'}${Math.abs(last.level_db).toFixed(1)}\u00a0dB`;
  if (!votes) return remark(level);
  return remark(`${level}, ${last.busy ? 'busy' : 'free'}${on.length ? `; finds ${percent(+(on.filter((f) => f.busy).length / on.length).toFixed(2))}` : ''}`);
}

/** @param {import('./types.js').Cell[]} cells */
function verdict(cells) {
  const last = cells[cells.length - 1];
  if (!last) return remark('–');
  const truth = last.primary_unknown ? '' : `; the primary is ${last.primary ? 'on' : 'off'}`;
  return remark((last.event === 'deferred' ? 'busy' : 'free') + truth);
}

/**
 * @param {Plan} plan
 * @param {Column[]} columns
 */
export function drawSensors(plan, columns) {
  byId('sensors-part').hidden = !plan.sensors;
  if (!plan.sensors) return;
  const bands = plan.bands.slice(0, mostBands);
  const sensed = bands.map((_, j) => columns.map((column) => column.cells[j]).filter((cell) => cell.findings && cell.event !== 'missed'));
  tell('sensors-rule', rule(plan));
  byId('sensors').replaceChildren(
    make('thead', {}, make('tr', {}, heading('sensor'), ...bands.map((band) => make('th', { className: 'text' }, band.name)))),
    make('tbody', {},
      ...Array.from({ length: plan.sensors }, (_, i) => make('tr', {},
        heading(i === 0 ? 'the sender' : plan.sensor_names?.[i - 1] ?? `sensor ${i}`), ...sensed.map((cells) => finding(cells, i, plan.fusion !== 'sum')))),
      make('tr', {}, heading('together'), ...sensed.map(verdict))));
}
