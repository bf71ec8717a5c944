// Says when the picture is not what the network is doing now.
import { byId, tell } from './dom.js';

// The picture is stale after so many seconds and slots without news. A new run is announced for some seconds.
const staleSeconds = 3, staleSlots = 4, announcedSeconds = 8;

let freshAt = performance.now(), allowed = Infinity, slots = -1, renewedAt = -Infinity, unreachable = false;

/**
 * Takes an answer. Until slot 0 any answer is news.
 * @param {number} count of the run's slots so far
 * @param {number} slotSeconds
 */
export function noteAnswer(count, slotSeconds) {
  if (count !== slots || count === 0) freshAt = performance.now();
  [slots, unreachable, allowed] = [count, false, Math.max(staleSeconds, staleSlots * slotSeconds)];
}

export function noteFailure() { unreachable = true; }

export function noteNewRun() { renewedAt = performance.now(); }

/** The time for which a picture was frozen, or its page asleep, is not the run's fault. */
export function noteWaking() { freshAt = performance.now(); }

/** @param {boolean} frozen */
export function drawNotice(frozen) {
  const age = (performance.now() - freshAt) / 1000, stale = !frozen && (unreachable || age > allowed);
  document.body.classList.toggle('stale', stale);
  if (frozen || !byId('login').hidden) tell('notice', '');
  else if (unreachable) tell('notice', 'The run has ended, or cannot be reached. This is its last picture.');
  else if (stale) tell('notice', `This picture is stale: the run has given no news since slot ${slots}.`);
  else tell('notice', performance.now() - renewedAt < 1000 * announcedSeconds ? 'The earlier run has ended. This is a new one.' : '');
}
