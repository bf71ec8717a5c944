// The verdict, the users with their nodes, the shares and the assignments.
import { byId, fixed, make, roundUp, tell } from './dom.js';

/** @typedef {import('./types.js').Plan} Plan */
/** @typedef {import('./types.js').Seat} Seat */
/** @typedef {import('./types.js').State} State */

// With more users than this, columns are headed by numbers.
const roomy = 6;

/** @type {Record<string, string>} */
const verdicts = { stable: '✓ Stable', unproven: '? Not proven stable', growing: '▲ Queues grow', overloaded: '▲ Overloaded' };

/** @param {string | undefined} bound */
const mark = (bound) => (bound === undefined ? '' : { upper: '≤', lower: '≥', none: 'without memory ' }[bound]);

/**
 * @param {Plan} plan
 * @param {import('./types.js').Result} result
 */
export function drawVerdict(plan, { verdict }) {
  byId('verdict').className = verdict;
  tell('verdict', verdicts[verdict] + (plan.headroom === null ? '' : `, headroom ${mark(plan.headroom_bound)}${plan.headroom.toFixed(2)}`));
}

/**
 * @param {import('./types.js').Link} link
 * @param {number} slots
 */
function notesOn({ name, present_slots: present, warnings, tunnel }, slots) {
  const notes = [...(warnings ?? [])];
  if (present > 0 && present < slots) notes.push(`present in ${present} of ${slots} slots`);
  const dropped = tunnel ? tunnel.overdue + tunnel.overflowed + tunnel.abandoned + tunnel.undelivered : 0;
  if (dropped > 0) notes.push(`its tunnel has dropped ${dropped} datagrams`);
  return notes.map((note) => `${name}: ${note}.`);
}

/** @param {Seat | undefined} seat */
function health(seat) {
  if (!seat?.connected) return '✕ away';
  const sign = seat.warnings ? '▲' : '✓';
  return seat.clock_error_s < 0 ? `${sign} up` : `${sign} ±${(1000 * seat.clock_error_s).toFixed(2)} ms`;
}

/**
 * @param {string} text
 * @param {boolean} trouble
 */
const remark = (text, trouble) => make('td', { className: trouble ? 'text trouble' : 'text' }, text);

/** @param {string} name */
const heading = (name) => make('th', { title: name }, name);

/**
 * @param {Plan} plan
 * @param {State} state
 */
export function drawUsers(plan, { throughput, result, nodes }) {
  const full = roundUp(Math.max(0.01, ...plan.users.map((u, k) => Math.max(u.predicted ?? 0, throughput[k] ?? 0))));
  tell('since', `packets per slot while present, since slot ${plan.start_slot}`);
  byId('users').replaceChildren(...plan.users.map((user, k) => {
    const measured = make('b'), predicted = make('i', { hidden: user.predicted === null });
    measured.style.width = `${(100 * (throughput[k] ?? 0)) / full}%`;
    predicted.style.left = `${(100 * (user.predicted ?? 0)) / full}%`;
    const missed = Object.entries(result.users[k].missed_by_cause).map(([cause, count]) => `${count} ${cause}`).join(', ');
    const seats = ['secondary', 'receiver'].map((role) => nodes.find((seat) => seat.name === user.name && seat.role === role));
    return make('tr', {},
      heading(`${k + 1} ${user.name}${user.from ? `, ${user.from} → ${user.to}` : ''}`), make('td', {}, make('div', { className: 'bar' }, measured, predicted)),
      make('td', {}, fixed(throughput[k], 3)), make('td', {}, (user.predicted === null ? '' : mark(user.predicted_bound)) + fixed(user.predicted, 3)),
      make('td', { className: 'queue' }, String(result.users[k].queued)),
      ...seats.map((seat) => remark(health(seat), !seat?.connected || seat.warnings !== undefined)), remark(missed || '0', missed !== ''));
  }));
  byId('link-notes').replaceChildren(...result.users.flatMap((link) => notesOn(link, result.slots)).map((note) => make('li', {}, note)));
  tell('primaries', nodes.filter((seat) => seat.role === 'primary').map((seat) => `Primary of ${seat.name}: ${health(seat)}.`).join(' '));
}

/** @param {Plan} plan */
export function drawPlan(plan) {
  const crowded = plan.users.length > roomy;
  for (const id of ['shares-part', 'assignments-part']) byId(id).className = crowded ? 'wide crowded' : '';
  /** @param {string} corner */
  const head = (corner) => make('thead', {}, make('tr', {}, heading(corner), ...plan.users.map((u, k) => (crowded ? make('th', { title: u.name }, String(k + 1)) : heading(u.name)))));
  byId('shares').replaceChildren(head('band'), ...plan.bands.map((band) => make('tr', {}, heading(band.name), ...band.share.map((share) => {
    const cell = make('td', {}, share < 1e-9 ? '' : (100 * share).toFixed(crowded ? 0 : 1));
    cell.style.background = `rgb(86 180 233 / ${share})`;
    return cell;
  }))));
  byId('assignments').replaceChildren(head('drawn in'), ...plan.assignments.map((a) => make('tr', {},
    heading(`${(100 * a.probability).toFixed(1)}%`), ...a.bands.map((j) => make('td', {}, j < 0 ? '–' : plan.bands[j]?.name ?? `#${j + 1}`)))));
  let note = plan.all_assignments > plan.assignments.length ? `the likeliest of ${plan.all_assignments}` : 'each slot has one';
  if (plan.policy === 'random') note = 'none: each user picks a band by its shares';
  else if (plan.learning || !['lp', 'fixed'].includes(plan.policy)) note = 'the best plan, which this scheduler does not draw from';
  tell('assignments-note', note);
}
