// The controls. They show the plan in force, and are made only once, so that the focus stays put.
import { brief, byId, field, make } from './dom.js';

/** @typedef {import('./types.js').Change} Change */
/** @typedef {import('./types.js').Plan} Plan */
/** @typedef {(change: Change) => Promise<boolean>} Steer it tells whether the change was made */

const nameLength = 9;

/**
 * A control keeps its own value while it is in hand, and until its change can have reached the plan.
 * @type {Map<HTMLElement, number>}
 */
const heldUntil = new Map();
let grace = 0;

/**
 * @param {HTMLInputElement} input
 * @param {Steer} steer
 * @param {() => Change} change
 */
function wire(input, steer, change) {
  let waiting = 0;
  const release = (after = grace) => waiting === 0 && heldUntil.set(input, performance.now() + after);
  input.oninput = () => {
    heldUntil.set(input, Infinity);
    showValue(input);
  };
  input.onblur = () => release();
  input.onpointerup = () => input.type === 'range' && release();
  input.onchange = async () => {
    waiting++;
    heldUntil.set(input, Infinity);
    const made = await steer(change());
    waiting--;
    if (input.type !== 'range' || !input.matches(':active')) release(made ? grace : 0);
  };
}

/** @param {HTMLInputElement} input */
function showValue(input) {
  if (input.type === 'range' && input.nextElementSibling) input.nextElementSibling.textContent = input.valueAsNumber.toFixed(Number(input.step) < 0.1 ? 2 : 1);
}

/**
 * @param {string} label
 * @param {string} what
 * @param {Steer} steer
 * @param {?((value: number) => Change)} change
 * @param {number} most
 */
function slider(label, what, steer, change, most = 1) {
  const input = make('input', { type: 'range', min: '0', max: String(most), step: '0.01', disabled: !change }), output = make('span');
  input.setAttribute('aria-label', what);
  if (change) wire(input, steer, () => change(input.valueAsNumber));
  return make('label', { className: 'slider', title: what }, make('span', { className: 'name' }, label), input, output);
}

/**
 * By user: the values that its bands had when its slider stood at some place, and those that were last asked for. A slider
 * shifts the first, so moving it back restores them, even if some have met a limit on the way.
 * @type {{key: string, values: number[], place: number, asked: number[]}[]}
 */
let links = [];

/**
 * @param {number} k the user
 * @param {number} place
 */
function shifted(k, place) {
  const link = links[k], [least, most] = link.key === 'success' ? [0, 1] : [-100, 100];
  link.asked = link.values.map((value) => (place === link.place ? value : Math.max(least, Math.min(most, +(value + place - link.place).toFixed(9)))));
  return { [link.key]: link.asked };
}

/**
 * @param {Plan} plan
 * @param {Steer} steer
 */
export function makeControls(plan, steer) {
  const users = brief(plan.users, nameLength), bands = brief(plan.bands, nameLength + 3);
  heldUntil.clear();
  links = [];
  byId('loads').replaceChildren(...plan.users.map(({ name, steerable }, k) => (
    slider(`${k + 1} ${users[k]}`, `Load of ${name}`, steer, steerable ? (value) => ({ user: name, arrival_rate: value }) : null, plan.max_packets))));
  // With places a link follows from its hosts.
  byId('links-part').hidden = Boolean(plan.map);
  byId('links').replaceChildren(...(plan.map ? [] : plan.users).map(({ name }, k) => (
    slider(`${k + 1} ${users[k]}`, `Link of ${name}`, steer, (value) => ({ user: name, ...shifted(k, value) })))));
  byId('activities').replaceChildren(...plan.bands.map(({ name, key }, j) => (
    slider(bands[j], `Primary on ${name}`, steer, key ? (value) => ({ band: name, [key]: key === 'availability' ? +(1 - value).toFixed(2) : value }) : null))));
  for (const list of document.querySelectorAll('.sliders')) {
    if (list.nextElementSibling) list.nextElementSibling.remove();
    if (list.scrollHeight > list.clientHeight) list.after(make('p', { className: 'more' }, `Scroll for all ${list.children.length}.`));
  }
  byId('policy').replaceChildren(...plan.policies.map((name) => make('option', {}, name)));
  wire(field('policy'), steer, () => ({ policy: field('policy').value }));
  wire(field('sensing'), steer, () => ({ sensing: `${field('sensing').value}ms` }));
  ['region-x', 'region-y'].forEach((id, first) => {
    byId(id).replaceChildren(...plan.users.map((user, k) => make('option', { value: String(k), selected: k === first }, user.name)));
  });
  byId('axes').hidden = plan.users.length < 2;
}

/** @param {HTMLElement} input */
const held = (input) => performance.now() < (heldUntil.get(input) ?? 0);

/**
 * @param {HTMLInputElement} input
 * @param {string} value
 */
function set(input, value) {
  if (!held(input) && input.value !== value) input.value = value;
}

/**
 * @param {HTMLInputElement} input
 * @param {import('./types.js').User} user
 * @param {number} k
 */
function setLink(input, { key, quality, by_band: values }, k) {
  if (held(input) || (links[k]?.key === key && String(links[k].asked) === String(values))) return;
  const range = key === 'success' ? [0, 1, 0.01] : [Math.min(-10, Math.floor(quality)), Math.max(40, Math.ceil(quality)), 0.5];
  [input.min, input.max, input.step, input.value] = [...range, quality].map(String);
  links[k] = { key, values, place: input.valueAsNumber, asked: values };
}

/** @param {Plan} plan */
export function setControls(plan) {
  grace = 1000 * (1 + 4 * plan.slot_s);
  byId('loads').querySelectorAll('input').forEach((input, k) => set(input, String(plan.users[k].own_rate)));
  byId('links').querySelectorAll('input').forEach((input, k) => setLink(input, plan.users[k], k));
  byId('activities').querySelectorAll('input').forEach((input, j) => set(input, String(plan.bands[j].activity)));
  byId('controls').querySelectorAll('input').forEach(showValue);
  set(field('policy'), plan.policy);
  set(field('sensing'), String(+(1000 * plan.sensing_s).toPrecision(6)));
}
