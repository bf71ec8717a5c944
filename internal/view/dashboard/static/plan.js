// The plan: its verdict, its shares and its assignments.
import { byId, heading, make, mark, mostNames, roomy, tell } from './dom.js';

/** @typedef {import('./types.js').Plan} Plan */

/** @type {Record<string, string>} */
const verdicts = { stable: '✓ Stable', unproven: '? Not proven stable', growing: '▲ Queues grow', overloaded: '▲ Overloaded' };

/** @param {import('./types.js').State} state */
function whoIsAway({ result, nodes }) {
  const hosts = (result.hosts ?? []).filter((host) => host.outages.some((outage) => outage.until_slot === null)).map((host) => host.name);
  const links = result.slots > 0 ? nodes.filter((seat) => !seat.connected && ['secondary', 'receiver'].includes(seat.role)) : [];
  const names = hosts.length > 0 ? hosts : [...new Set(links.map((seat) => seat.name))];
  if (names.length === 0) return '';
  const listed = names.slice(0, mostNames).join(', ') + (names.length > mostNames ? ` and ${names.length - mostNames} more` : '');
  return `${hosts.length > 0 ? 'Host' : 'User'}${names.length > 1 ? 's' : ''} ${listed} ${names.length > 1 ? 'are' : 'is'} away`;
}

/**
 * @param {Plan} plan
 * @param {import('./types.js').State} state
 */
export function drawVerdict(plan, state) {
  const { verdict } = state.result, away = whoIsAway(state);
  const headroom = plan.headroom === null ? '' : `, headroom ${mark(plan.headroom_bound)}${plan.headroom.toFixed(2)}${plan.partial ? ' for the rest' : ''}`;
  const failing = ['overloaded', 'growing'].includes(verdict);
  byId('verdict').className = away ? 'growing' : verdict;
  if (away) tell('verdict', `▲ ${away}${failing ? `; ${verdicts[verdict].slice(2).toLowerCase()}` : ''}${plan.partial ? headroom : ''}`);
  else tell('verdict', verdicts[verdict] + headroom);
}

/** @param {Plan} plan */
function assignmentsNote(plan) {
  if (plan.policy === 'random') return 'none: each user picks a band by its shares';
  if (plan.learning || !['lp', 'fixed'].includes(plan.policy)) return "the LP's, which this scheduler does not draw from";
  const which = plan.all_assignments > plan.assignments.length ? `the likeliest of ${plan.all_assignments}` : 'each slot has one';
  return plan.assignments.some((a) => a.orders) ? `${which}; › leads to the next round` : which;
}

/**
 * @param {string} band
 * @param {number[]} shares
 */
function shareRow(band, shares) {
  return make('tr', {}, heading(band), ...shares.map((share) => {
    const cell = make('td', {}, share < 1e-9 ? '' : (100 * share).toFixed(1));
    cell.style.background = `rgb(86 180 233 / ${share})`;
    return cell;
  }));
}

/**
 * Among many, each user has only a few of the bands, so a list says more than a table.
 * @param {Plan} plan
 * @param {number[][]} shares
 * @param {number} k the user
 */
function shareItem(plan, shares, k) {
  const own = [...shares.keys()].filter((j) => shares[j][k] >= 0.005).sort((a, b) => shares[b][k] - shares[a][k]);
  const text = own.slice(0, mostNames).map((j) => `${plan.bands[j].name}\u00a0${(100 * shares[j][k]).toFixed(0)}%`).join(', ');
  return make('li', {}, make('b', {}, `${k + 1} ${plan.users[k].name}`), ` ${text || '–'}${own.length > mostNames ? ', …' : ''}`);
}

/**
 * With many users, they go by their numbers.
 * @param {Plan} plan
 * @param {string} corner
 */
function head(plan, corner) {
  const users = plan.users.map((u, k) => (plan.users.length > roomy ? make('th', { title: u.name }, String(k + 1)) : heading(u.name)));
  return make('thead', {}, make('tr', {}, heading(corner), ...users));
}

/**
 * @param {Plan} plan
 * @param {number[][] | undefined} played by band and user, where that is not what the plan has
 */
export function drawShares(plan, played) {
  const crowded = plan.users.length > roomy, shares = played ?? plan.bands.map((band) => band.share);
  byId('shares').replaceChildren(...(crowded ? [] : [head(plan, 'band'), ...plan.bands.map((band, j) => shareRow(band.name, shares[j]))]));
  byId('share-list').replaceChildren(...(crowded ? plan.users.map((_, k) => shareItem(plan, shares, k)) : []));
  tell('shares-note', played ? `percent of slots in which a user ended on a band, as played since slot ${plan.start_slot}` : 'percent of slots in which a user has a band, by the plan');
}

/** @param {Plan} plan */
export function drawPlan(plan) {
  const crowded = plan.users.length > roomy;
  document.body.classList.toggle('crowded', crowded);
  /** @param {number} j */
  const bandName = (j) => (crowded ? String(j + 1) : plan.bands[j]?.name ?? `#${j + 1}`);
  byId('assignments').replaceChildren(head(plan, 'drawn in'), ...plan.assignments.map((a) => {
    const cells = a.bands.map((first, k) => (a.orders?.[k] ?? [first]).map((j) => (j < 0 ? '–' : bandName(j))).join(' › ') || '–');
    return make('tr', {}, heading(`${(100 * a.probability).toFixed(1)}%`), ...cells.map((text) => make('td', {}, text)));
  }));
  tell('assignments-note', `each user's band${crowded ? ', by its number' : ''}; ${assignmentsNote(plan)}`);
}
