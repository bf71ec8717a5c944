// The users with their nodes: one full table for a few, and short tables side by side for many or on a phone.
import { brief, byId, fixed, make, mark, mostNames, rem, remark, roomy, roundUp, tell } from './dom.js';

/** @typedef {import('./types.js').Link} Link */
/** @typedef {import('./types.js').Plan} Plan */
/** @typedef {import('./types.js').Seat} Seat */
/** @typedef {import('./types.js').State} State */

// The widths, in rem, that the full table and a short one need.
const fullWidth = 50, shortWidth = 23;
const nameLength = 8;

/** @param {Seat | undefined} seat */
function health(seat) {
  if (!seat?.connected) return '✕ away';
  const sign = seat.warnings ? '▲' : '✓';
  return seat.clock_error_s < 0 ? `${sign} up` : `${sign}\u00a0±${(1000 * seat.clock_error_s).toFixed(2)}\u00a0ms`;
}

/** @param {Seat | undefined} seat */
const troubled = (seat) => !seat?.connected || seat.warnings !== undefined;

/**
 * @param {Seat[]} nodes
 * @param {string} user
 */
const seatsOf = (nodes, user) => ['secondary', 'receiver'].map((role) => nodes.find((seat) => seat.name === user && seat.role === role));

/** @param {Record<string, number>} counts by cause */
const missed = (counts) => Object.entries(counts).map(([cause, count]) => `${count} ${cause}`).join(', ');

/**
 * @param {Plan} plan
 * @param {?number} packets a slot
 */
function kilobits(plan, packets) {
  const rate = packets === null ? null : (packets * plan.packet_bits) / plan.slot_s / 1000;
  return fixed(rate, (rate ?? 0) < 100 ? 1 : 0);
}

/**
 * @param {import('./types.js').User} user
 * @param {Link} link
 */
const overloaded = (user, link) => user.short || link.queue_grows;

/**
 * @param {Plan} plan
 * @param {State} state
 * @param {number} k the user
 * @param {string} short its name in a short table, or nothing
 * @param {number} full the rate that fills a bar
 */
function row(plan, { throughput, result, nodes }, k, short, full) {
  const user = plan.users[k], link = result.users[k], seats = seatsOf(nodes, user.name);
  const marked = overloaded(user, link) || (short !== '' && seats.some(troubled));
  const name = make('th', { title: user.name, className: marked ? 'trouble' : '' }, `${marked ? '▲ ' : ''}${k + 1} ${short || user.name}`);
  const load = make('td', {}, user.saturated ? 'full' : user.arrival_rate.toFixed(short ? 2 : 3));
  const measured = make('b'), predicted = make('i', { hidden: user.predicted === null });
  measured.style.width = `${(100 * (throughput[k] ?? 0)) / full}%`;
  predicted.style.left = `${(100 * (user.predicted ?? 0)) / full}%`;
  const bar = make('td', {}, make('div', { className: 'bar' }, measured, predicted));
  const queue = make('td', { className: 'queue' }, String(link.queued));
  if (short) return make('tr', {}, name, bar, load, make('td', {}, fixed(throughput[k], 3)), queue);
  const causes = missed(link.missed_by_cause);
  const about = [user.from && `${user.from} → ${user.to}`, user.priority && `priority ${user.priority}`, link.reception?.scheme];
  name.append(make('small', {}, about.filter(Boolean).join(', ')));
  return make('tr', {},
    name, bar, load,
    make('td', {}, fixed(throughput[k], 3)),
    make('td', {}, (user.predicted === null ? '' : mark(user.predicted_bound)) + fixed(user.predicted, 3)),
    make('td', {}, kilobits(plan, throughput[k])), queue,
    ...seats.map((seat) => remark(health(seat), troubled(seat))),
    remark(causes || '0', causes !== ''));
}

/** @param {boolean} short */
function head(short) {
  /** @type {(text: string, className?: string) => HTMLElement} */
  const cell = (text, className = '') => make('th', { className }, text);
  const cells = short
    ? [cell('load'), cell('rate'), cell('queue')]
    : [cell('load'), cell('measured'), cell('predicted'), cell('kbit/s'), cell('queue'), cell('sender', 'text'), cell('receiver', 'text'), cell('missed slots', 'text')];
  return make('thead', {}, make('tr', {}, cell('user'), cell('', 'bar-head'), ...cells));
}

/**
 * @param {Plan} plan
 * @param {State} state
 */
function overloads(plan, { result, throughput }) {
  /** @param {number} k */
  const service = (k) => (plan.plays || plan.users[k].short ? plan.users[k].service_rate : throughput[k] ?? 0);
  const users = [...plan.users.keys()].filter((k) => overloaded(plan.users[k], result.users[k]))
    .sort((a, b) => plan.users[b].arrival_rate - service(b) - (plan.users[a].arrival_rate - service(a)));
  const lines = users.slice(0, mostNames).map((k) => {
    const { name, arrival_rate: load, short } = plan.users[k];
    return `▲ ${name}${short ? ' is overloaded' : "'s queue grows"}: its load is ${load.toFixed(3)}, and its service ${service(k).toFixed(3)}.`;
  });
  return users.length > mostNames ? [...lines, `▲ So it is with ${users.length - mostNames} more.`] : lines;
}

/**
 * What the short tables leave out is said in notes. A note that several users have stands once.
 * @param {State} state
 * @param {boolean} short
 */
function notes({ result, nodes }, short) {
  /** @type {Map<string, string[]>} */
  const named = new Map();
  for (const link of result.users) {
    const { name, present_slots: present, tunnel } = link, own = [...(link.warnings ?? [])];
    if (present > 0 && present < result.slots) own.push(`present in ${present} of ${result.slots} slots`);
    const dropped = tunnel ? tunnel.overdue + tunnel.overflowed + tunnel.abandoned + tunnel.undelivered : 0;
    if (dropped > 0) own.push(`its tunnel has dropped ${dropped} datagrams`);
    seatsOf(nodes, name).forEach((seat, end) => short && !seat?.connected && own.push(`its ${['sender', 'receiver'][end]} is away`));
    for (const note of own) named.set(note, [...(named.get(note) ?? []), name]);
  }
  const lines = [...named].map(([note, names]) => {
    const more = names.length > mostNames ? ` and ${names.length - mostNames} more` : '';
    return `${names.slice(0, mostNames).join(', ')}${more}: ${note}.`;
  });
  /** @type {Record<string, number>} */
  const sums = {};
  for (const [cause, count] of result.users.flatMap((link) => Object.entries(link.missed_by_cause))) sums[cause] = (sums[cause] ?? 0) + count;
  const all = missed(sums);
  return short && all ? [...lines, `Missed slots of all users: ${all}.`] : lines;
}

/**
 * @param {Plan} plan
 * @param {State} state
 */
export function drawUsers(plan, state) {
  const place = byId('users'), width = place.clientWidth / rem(), count = plan.users.length;
  const short = count > 2 * roomy || width < fullWidth, tables = short ? Math.max(1, Math.floor(width / shortWidth)) : 1;
  const each = Math.max(Math.min(count, roomy), Math.ceil(count / tables));
  const full = roundUp(Math.max(0.01, ...plan.users.map((u, i) => Math.max(u.predicted ?? 0, state.throughput[i] ?? 0))));
  const names = brief(plan.users, nameLength);
  place.classList.toggle('short', short);
  place.replaceChildren();
  for (let first = 0; first < count; first += each) {
    const rows = plan.users.slice(first, first + each).map((_, i) => row(plan, state, first + i, short ? names[first + i] : '', full));
    place.append(make('table', {}, head(short), make('tbody', {}, ...rows)));
  }
  tell('since', `rates in packets per slot, since slot ${plan.start_slot}: ▬\u00a0measured, ┃\u00a0predicted`);
  byId('link-notes').replaceChildren(
    ...overloads(plan, state).map((note) => make('li', { className: 'trouble' }, note)), ...notes(state, short).map((note) => make('li', {}, note)));
  const others = state.nodes.filter((seat) => seat.role === 'primary' || seat.role === 'sensor');
  tell('other-nodes', others.map((seat) => `${seat.role === 'primary' ? 'Primary of' : 'Sensor'} ${seat.name}: ${health(seat)}.`).join(' '));
}
