// Asks the server for its state several times a second, and hands it to the parts of the page.
import { drawQueues, drawRegion, queueSeconds } from './charts.js';
import { makeControls, setControls } from './controls.js';
import { byId, field, tell } from './dom.js';
import { drawFlows } from './flows.js';
import { drawDuties, drawHosts, makeHosts } from './hosts.js';
import { drawMap, makeMap, setMap } from './map.js';
import { drawNotice, noteAnswer, noteFailure, noteNewRun, noteWaking } from './notice.js';
import { drawPlan, drawShares, drawVerdict } from './plan.js';
import { drawCollisions, drawSensors } from './primaries.js';
import { drawLegend, drawStrips } from './timeline.js';
import { drawUsers } from './users.js';

/** @typedef {import('./types.js').Plan} Plan */
/** @typedef {import('./types.js').State} State */

const askEvery = 200, retryEvery = 2000, keptColumns = 200;

/** @type {?Plan} */
let plan = null;
/** @type {?State} */
let state = null;
/** @type {import('./types.js').Column[]} */
let columns = [];
/** @type {import('./types.js').Result[]} */
let history = [];
/** @type {import('./types.js').Region} */
let region = { points: null };
let frozen = false;

/**
 * @param {string} path
 * @param {RequestInit} options
 */
async function ask(path, options = {}) {
  // A header is bytes, so the token goes as its UTF-8.
  const token = String.fromCharCode(...new TextEncoder().encode(sessionStorage.getItem('token') ?? ''));
  const response = await fetch(path, { ...options, headers: { Authorization: `Bearer ${token}` } });
  byId('login').hidden = response.status !== 401;
  tell('wrong-token', response.status === 401 && token ? "That is not this testbed's token. Try again." : '');
  if (!response.ok) throw new Error((await response.text()).trim());
  return response;
}

/**
 * Returns a function that runs jobs one at a time. Of those that wait under one key, only the last is run, and all get its result.
 * @returns {(key: string, job: () => Promise<boolean>) => Promise<boolean>}
 */
function lane() {
  /** @type {Map<string, {job: () => Promise<boolean>, askers: ((result: boolean) => void)[]}>} */
  const waiting = new Map();
  let busy = false;
  const work = async () => {
    busy = true;
    for (const [key, { job, askers }] of waiting) {
      waiting.delete(key);
      const result = await job();
      askers.forEach((answer) => answer(result));
      await new Promise((done) => { setTimeout(done, askEvery / 2); });
    }
    busy = false;
  };
  return (key, job) => new Promise((answer) => {
    waiting.set(key, { job, askers: [...(waiting.get(key)?.askers ?? []), answer] });
    if (!busy) work();
  });
}

const changes = lane(), regions = lane();

/** @param {unknown} error */
const reason = (error) => (error instanceof Error ? error.message : String(error));

/** @param {import('./types.js').Change} change */
const steer = (change) => changes(JSON.stringify([Object.keys(change), change.user, change.band, change.host]), async () => {
  try {
    await ask('api/steer', { method: 'POST', body: JSON.stringify(change) });
    tell('refusal', '');
    return true;
  } catch (error) {
    tell('refusal', `Not changed: ${reason(error)}`);
    if (plan) setMap(plan);
    return false;
  }
});

function fetchRegion() {
  regions('', async () => {
    const x = field('region-x').value, y = field('region-y').value;
    try {
      region = x === y ? { points: null, problem: 'it takes two different users' } : await (await ask(`api/region?x=${x}&y=${y}`)).json();
    } catch (error) {
      region = { points: null, problem: reason(error) };
    }
    draw();
    return true;
  });
}

/** @param {Plan} next */
function enter(next) {
  byId('page').hidden = false;
  if (!plan) makeControls(next, steer);
  if (!plan) makeMap(next, steer);
  if (!plan) makeHosts(next, steer);
  setMap(next);
  plan = next;
  document.title = `cr-node: ${plan.scenario}`;
  tell('title', plan.scenario.replace(/.*[\\/]/, ''));
  drawPlan(plan);
  drawLegend(plan);
  fetchRegion();
}

/** @type {(count: number, thing: string) => string} */
const counted = (count, thing) => `${count} ${thing}${count === 1 ? '' : 's'}`;

function draw() {
  if (!plan || !state) return;
  const cut = plan.users.length < plan.all_users || plan.bands.length < plan.all_bands ? ` (the first ${Math.max(plan.users.length, plan.bands.length)} are shown)` : '';
  tell('facts', [
    `slot ${state.result.slots} of ${+(1000 * plan.slot_s).toPrecision(6)} ms`,
    `${counted(plan.all_users, 'user')}, ${counted(plan.all_bands, 'band')}${cut}`,
    `policy ${plan.policy}`,
    `τ\u00a0=\u00a0${+(1000 * plan.sensing_s).toPrecision(6)}\u00a0ms`,
    state.radios,
    ...(plan.extensions ?? []),
  ].join(' · '));
  setControls(plan);
  drawVerdict(plan, state);
  drawShares(plan, state.played);
  drawCollisions(plan, state.result);
  drawSensors(plan, columns);
  drawStrips(plan, columns);
  drawMap(columns[columns.length - 1]);
  drawQueues(plan, history);
  drawRegion(region, plan.users[+field('region-x').value], plan.users[+field('region-y').value]);
  drawUsers(plan, state);
  drawFlows(plan, state.result);
  drawHosts(plan, state.result);
  drawDuties(plan, state.result);
}

async function update() {
  /** @type {State} */
  const next = await (await ask(`api/state?after=${columns[columns.length - 1]?.slot ?? -1}&plan=${plan?.id ?? ''}`)).json();
  if (frozen) return;
  if (state && next.run !== state.run) {
    [plan, state, columns, history] = [null, null, [], []];
    noteNewRun();
    await update();
    return;
  }
  document.body.classList.toggle('view-only', next.view_only === true);
  if (next.plan) enter(next.plan);
  state = next;
  // After a pause the server no longer has the slots that follow ours.
  const fresh = next.columns ?? [], joins = fresh.length < keptColumns;
  columns = [...(joins ? columns : []), ...fresh].slice(-keptColumns);
  const slotSeconds = plan?.slot_s ?? 1, oldest = next.result.slots - queueSeconds / slotSeconds;
  history = [...history.filter((r) => r.slots >= oldest && r.slots < next.result.slots), next.result];
  noteAnswer(next.result.slots, slotSeconds);
  draw();
}

async function follow() {
  try {
    if (!frozen) await update();
    setTimeout(follow, askEvery);
  } catch {
    noteFailure();
    setTimeout(follow, retryEvery);
  }
}

function freeze() {
  frozen = !frozen;
  noteWaking();
  byId('freeze').setAttribute('aria-pressed', String(frozen));
}

byId('freeze').onclick = freeze;
byId('region-x').onchange = byId('region-y').onchange = fetchRegion;
byId('login').onsubmit = (event) => {
  event.preventDefault();
  sessionStorage.setItem('token', field('token').value.trim());
  location.reload();
};
addEventListener('keydown', (event) => {
  if (event.key.toLowerCase() !== 'f' || event.target === byId('token') || event.ctrlKey || event.metaKey || event.altKey) return;
  // A list would take the key for the choice of an option, such as the policy "fixed".
  event.preventDefault();
  freeze();
});
document.addEventListener('visibilitychange', noteWaking);
setInterval(() => drawNotice(frozen), askEvery);
addEventListener('resize', () => {
  if (plan) drawLegend(plan);
  draw();
});
follow();
