// The hosts, and the duty cycles that bind them.
import { byId, heading, make, percent, remark } from './dom.js';

/** @typedef {import('./types.js').Plan} Plan */
/** @typedef {import('./types.js').Result} Result */

/**
 * @param {string} id
 * @param {HTMLElement[]} rows
 */
function fill(id, rows) {
  byId(`${id}-part`).hidden = rows.length === 0;
  byId(id).replaceChildren(...rows);
}

/**
 * The rows are made only once, so that a button keeps the focus.
 * @param {Plan} plan
 * @param {(change: import('./types.js').Change) => void} steer
 */
export function makeHosts(plan, steer) {
  fill('hosts', (plan.hosts ?? []).map(({ name }) => {
    const button = make('button', {}, 'Down');
    button.setAttribute('aria-label', `Take ${name} down`);
    button.onclick = () => steer({ host: name, down: button.getAttribute('aria-pressed') !== 'true' });
    return make('tr', {}, heading(name), make('td'), make('td'), make('td'), make('td', { className: 'steers' }, button));
  }));
}

/**
 * @param {Plan} plan
 * @param {Result} result
 */
export function drawHosts(plan, result) {
  (plan.hosts ?? []).forEach((host, i) => {
    const outages = result.hosts?.find((h) => h.name === host.name)?.outages ?? [], last = outages[outages.length - 1];
    const away = last?.until_slot === null, past = outages.length > 0 ? `; ${outages.length} outage${outages.length > 1 ? 's' : ''}` : '';
    const trouble = away ? `✕ away: ${last.cause}` : host.down && '✕ taken down';
    const [, state, sends, receives, control] = byId('hosts').children[i].children;
    [sends.textContent, receives.textContent] = [percent(host.sends), percent(host.receives)];
    state.replaceWith(remark(trouble || `✓\u00a0connected${past}`, Boolean(trouble)));
    control.firstElementChild?.setAttribute('aria-pressed', String(host.down === true));
  });
}

/**
 * A host's links share one allowance, so they have one row.
 * @param {Plan} plan
 * @param {Result} result
 */
export function drawDuties(plan, result) {
  const senderOf = plan.users.map((user) => user.from ?? user.name);
  fill('duties', (plan.duty ?? []).flatMap((duty) => {
    const range = `${+(duty.low_hz / 1e6).toFixed(3)} to ${+(duty.high_hz / 1e6).toFixed(3)} MHz`;
    const rule = make('tr', {}, make('td', { colSpan: 3, className: 'text rule' }, `${percent(duty.share)} of each ${duty.window_s} s, from ${range}`));
    return [rule, ...[...new Set(senderOf)].map((sender) => {
      const k = senderOf.indexOf(sender);
      const held = result.users.reduce((sum, link, i) => sum + (senderOf[i] === sender ? link.duty_held_slots : 0), 0);
      return make('tr', {},
        heading(sender), make('td', {}, percent(duty.airtime_share[k]) + (duty.binding[k] ? ', all it may' : '')), make('td', {}, String(held)));
    })];
  }));
}
