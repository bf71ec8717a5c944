// The controls. They show the plan in force, and are made only once, so that the focus stays put.
import { byId, field, make } from './dom.js';

/** @typedef {import('./types.js').Change} Change */
/** @typedef {import('./types.js').Plan} Plan */

/** @param {HTMLInputElement} input */
const shown = (input) => input.valueAsNumber.toFixed(Number(input.step) < 0.1 ? 2 : 1);

/**
 * @param {string} label
 * @param {string} what
 * @param {?((value: number) => void)} set
 * @param {number} most
 */
function slider(label, what, set, most = 1) {
  const input = make('input', { type: 'range', min: '0', max: String(most), step: '0.01', disabled: !set }), output = make('span');
  input.setAttribute('aria-label', what);
  input.oninput = () => { output.textContent = shown(input); };
  input.onchange = () => set?.(input.valueAsNumber);
  return make('label', { className: 'slider', title: what }, make('span', { className: 'name' }, label), input, output);
}

// Each is named after the key that it steers, which a change can swap for the other.
const linkInputs = () => byId('links').querySelectorAll('input');

/**
 * @param {Plan} plan
 * @param {(change: Change) => void} steer
 */
export function makeControls(plan, steer) {
  byId('loads').replaceChildren(...plan.users.map(({ name, steerable }, k) => (
    slider(`${k + 1} ${name}`, `Load of ${name}`, steerable ? (value) => steer({ user: name, arrival_rate: value }) : null, plan.max_packets))));
  byId('links').replaceChildren(...plan.users.map(({ name }, k) => (
    slider(`${k + 1} ${name}`, `Link of ${name}`, (value) => steer({ user: name, [linkInputs()[k].name]: value })))));
  byId('activities').replaceChildren(...plan.bands.map(({ name, key }) => (
    slider(name, `Primary on ${name}`, key ? (value) => steer({ band: name, [key]: key === 'availability' ? +(1 - value).toFixed(2) : value }) : null))));
  for (const list of document.querySelectorAll('.sliders')) {
    if (list.nextElementSibling) list.nextElementSibling.remove();
    if (list.scrollHeight > list.clientHeight) list.after(make('p', { className: 'more' }, `Scroll for all ${list.children.length}.`));
  }
  byId('policy').replaceChildren(...plan.policies.map((name) => make('option', {}, name)));
  field('policy').onchange = () => steer({ policy: field('policy').value });
  field('sensing').onchange = () => steer({ sensing: `${field('sensing').value}ms` });
  ['region-x', 'region-y'].forEach((id, first) => {
    byId(id).replaceChildren(...plan.users.map((user, k) => make('option', { value: String(k), selected: k === first }, user.name)));
  });
  byId('axes').hidden = plan.users.length < 2;
}

/**
 * @param {Plan} plan
 * @param {boolean} overrule also sets the control that has the focus
 */
export function setControls(plan, overrule) {
  /** @type {(input: HTMLInputElement, value: string) => void} */
  const set = (input, value) => {
    if (!overrule && input === document.activeElement) return;
    input.value = value;
    if (input.type === 'range' && input.nextElementSibling) input.nextElementSibling.textContent = shown(input);
  };
  byId('loads').querySelectorAll('input').forEach((input, k) => set(input, String(plan.users[k].arrival_rate - plan.users[k].relayed_rate)));
  linkInputs().forEach((input, k) => {
    const { key, quality } = plan.users[k];
    const range = key === 'success' ? [0, 1, 0.01] : [Math.min(-10, Math.floor(quality)), Math.max(40, Math.ceil(quality)), 0.5];
    [input.name, input.min, input.max, input.step] = [key, ...range.map(String)];
    set(input, String(quality));
  });
  byId('activities').querySelectorAll('input').forEach((input, j) => set(input, String(plan.bands[j].activity)));
  set(field('policy'), plan.policy);
  set(field('sensing'), String(+(1000 * plan.sensing_s).toPrecision(6)));
}
