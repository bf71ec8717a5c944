// The plan: its verdict, its shares and its assignments.
import { byId, heading, make, mark, roomy, tell } from './dom.js';

/** @typedef {import('./types.js').Plan} Plan */

/** @type {Record<string, string>} */
const verdicts = { stable: '✓ Stable', unproven: '? Not proven stable', growing: '▲ Queues grow', overloaded: '▲ Overloaded' };

/**
 * @param {Plan} plan
 * @param {import('./types.js').Result} result
 */
export function drawVerdict(plan, { verdict }) {
  byId('verdict').className = verdict;
  tell('verdict', verdicts[verdict] + (plan.headroom === null ? '' : `, headroom ${mark(plan.headroom_bound)}${plan.headroom.toFixed(2)}`));
}

/** @param {Plan} plan */
function assignmentsNote(plan) {
  if (plan.policy === 'random') return 'none: each user picks a band by its shares';
  if (plan.learning || !['lp', 'fixed'].includes(plan.policy)) return 'the best plan, which this scheduler does not draw from';
  const which = plan.all_assignments > plan.assignments.length ? `the likeliest of ${plan.all_assignments}` : 'each slot has one';
  return plan.assignments.some((a) => a.orders) ? `${which}; › leads to the next round` : which;
}

/** @param {import('./types.js').Band} band */
function shareRow(band) {
  return make('tr', {}, heading(band.name), ...band.share.map((share) => {
    const cell = make('td', {}, share < 1e-9 ? '' : (100 * share).toFixed(1));
    cell.style.background = `rgb(86 180 233 / ${share})`;
    return cell;
  }));
}

/**
 * Among many, each user has only a few of the bands, so a list says more than a table.
 * @param {Plan} plan
 * @param {number} k the user
 */
function shareItem(plan, k) {
  const own = plan.bands.filter((band) => band.share[k] >= 0.005).sort((a, b) => b.share[k] - a.share[k]);
  const text = own.map((band) => `${band.name}\u00a0${(100 * band.share[k]).toFixed(0)}%`).join(', ');
  return make('li', {}, make('b', {}, `${k + 1} ${plan.users[k].name}`), ` ${text || '–'}`);
}

/**
 * With many users, they and the bands go by their numbers.
 * @param {Plan} plan
 */
export function drawPlan(plan) {
  const crowded = plan.users.length > roomy;
  document.body.classList.toggle('crowded', crowded);
  const users = () => plan.users.map((u, k) => (crowded ? make('th', { title: u.name }, String(k + 1)) : heading(u.name)));
  /** @param {string} corner */
  const head = (corner) => make('thead', {}, make('tr', {}, heading(corner), ...users()));
  /** @param {number} j */
  const bandName = (j) => (crowded ? String(j + 1) : plan.bands[j]?.name ?? `#${j + 1}`);
  byId('shares').replaceChildren(...(crowded ? [] : [head('band'), ...plan.bands.map(shareRow)]));
  byId('share-list').replaceChildren(...(crowded ? plan.users.map((_, k) => shareItem(plan, k)) : []));
  byId('assignments').replaceChildren(head('drawn in'), ...plan.assignments.map((a) => {
    const cells = a.bands.map((first, k) => (a.orders?.[k] ?? [first]).map((j) => (j < 0 ? '–' : bandName(j))).join(' › ') || '–');
    return make('tr', {}, heading(`${(100 * a.probability).toFixed(1)}%`), ...cells.map((text) => make('td', {}, text)));
  }));
  tell('assignments-note', `each user's band${crowded ? ', by its number' : ''}; ${assignmentsNote(plan)}`);
}
