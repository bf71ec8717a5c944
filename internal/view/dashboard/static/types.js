// What the server says. internal/view/dashboard has the Go side of each.

/** @typedef {{primary?: boolean, primary_unknown?: boolean, event?: string, user?: number, margin_db?: number}} Cell */
/** @typedef {{center_hz: number, levels: string}} Spectrum */
/** @typedef {{slot: number, cells: Cell[], missed?: number, spectra?: Spectrum[]}} Column */
/**
 * @typedef {{
 *   name: string, arrival_rate: number, steerable: boolean, predicted: ?number, predicted_bound?: string,
 *   relayed_rate: number, from?: string, to?: string, key: string, quality: number
 * }} User
 */
/** @typedef {{name: string, frequency_hz: number, center_hz: number, key: string, activity: number, share: number[]}} Band */
/**
 * @typedef {{
 *   id: string, start_slot: number, scenario: string, radio: string, policy: string, policies: string[], learning: boolean,
 *   stable: ?boolean, headroom: ?number, headroom_bound?: string, slot_s: number, sensing_s: number, sample_rate_hz: number,
 *   all_users: number, all_bands: number, all_assignments: number, max_packets: number,
 *   users: User[], bands: Band[], assignments: {probability: number, bands: number[]}[]
 * }} Plan
 */
/** @typedef {{name: string, role: string, connected: boolean, clock_error_s: number, warnings?: string[]}} Seat */
/** @typedef {{overdue: number, overflowed: number, abandoned: number, undelivered: number}} Tunnel */
/**
 * @typedef {{
 *   name: string, present_slots: number, queued: number, missed_by_cause: Record<string, number>, warnings?: string[], tunnel?: Tunnel
 * }} Link
 */
/** @typedef {{slots: number, verdict: string, users: Link[]}} Result */
/** @typedef {{plan?: Plan, columns: ?Column[], throughput: (?number)[], result: Result, nodes: Seat[], radios: string, view_only?: boolean}} State */
/** @typedef {{points: ?number[][], problem?: string}} Region */
/** @typedef {Record<string, string | number>} Change */

export {};
