// The flows, from end to end.
import { byId, fixed, heading, make, percent, remark } from './dom.js';

/** @param {?number} seconds */
const milliseconds = (seconds) => fixed(seconds === null ? null : 1000 * seconds, 0);

/**
 * @param {import('./types.js').Plan} plan
 * @param {import('./types.js').Result} result
 */
export function drawFlows(plan, result) {
  const flows = result.flows ?? [];
  byId('flows-part').hidden = flows.length === 0;
  byId('flows').replaceChildren(...flows.map((flow) => {
    const causes = Object.entries(flow.dropped_by_cause).map(([cause, count]) => `${count} ${cause}`).join(', ');
    const routes = plan.flows?.find((f) => f.name === flow.name)?.routes ?? [];
    const planned = routes.map((r) => r.links.join(', ') + (routes.length > 1 ? ` (${percent(r.share)})` : '')).join('; ');
    const cells = [
      fixed(flow.throughput, 3), fixed(flow.throughput_bps === null ? null : flow.throughput_bps / 1000, 1),
      milliseconds(flow.delay_s.p50), milliseconds(flow.delay_s.p99), milliseconds(flow.jitter_s),
      flow.on_time === null ? '–' : percent(flow.on_time), String(flow.queued), causes || '0',
    ];
    return make('tr', {}, heading(flow.name), ...cells.map((text) => make('td', {}, text)),
      flow.warnings ? remark(`✕ ${flow.warnings.join('; ')}`, true) : remark(planned));
  }));
}
