// What the server says. internal/view/dashboard has the Go side of each.

/**
 * @typedef {{
 *   primary?: boolean, primary_unknown?: boolean, event?: string, user?: number, round?: number, margin_db?: number, senders?: number[],
 *   findings?: {sensor: number, busy?: boolean, level_db: number}[]
 * }} Cell
 */
/** @typedef {{center_hz: number, levels: string}} Spectrum */
/** @typedef {{slot: number, cells: Cell[], missed?: number, spectra?: Spectrum[]}} Column */
/**
 * @typedef {{
 *   name: string, arrival_rate: number, steerable: boolean, predicted: ?number, predicted_bound?: string,
 *   relayed_rate: number, from?: string, to?: string, key: string, quality: number, by_band: number[], priority?: number,
 *   own_rate: number, service_rate: number, short?: boolean, saturated?: boolean
 * }} User
 */
/**
 * @typedef {{
 *   name: string, frequency_hz: number, center_hz: number, key: string, activity: number, share: number[],
 *   max_collision: number, planned_collision: number, planned_collision_bound?: string
 * }} Band
 */
/** @typedef {{primary_collisions: ?number, primary_collision_probability: ?number, primary_unsure_slots: number}} BandResult */
/**
 * @typedef {{
 *   id: string, start_slot: number, scenario: string, radio: string, policy: string, policies: string[], learning: boolean,
 *   stable: ?boolean, headroom: ?number, headroom_bound?: string, slot_s: number, sensing_s: number, sample_rate_hz: number,
 *   all_users: number, all_bands: number, all_assignments: number, max_packets: number, packet_bits: number,
 *   rounds: number, extensions?: string[], hosts?: Host[], flows?: FlowPlan[], duty?: Duty[],
 *   plays: boolean, partial?: boolean, sensors?: number, fusion?: string, sensor_names?: string[],
 *   map?: SiteMap, movable?: boolean, link_shares?: number[][],
 *   users: User[], bands: Band[], assignments: {probability: number, bands: number[], orders?: number[][]}[]
 * }} Plan
 */
/** @typedef {{transmitter: ?number[], receiver: ?number[], deaf: number[], harmful: number[], hidden: number[][]}} MapBand */
/** @typedef {{sketch?: boolean, hosts: {name: string, position: number[], sensor?: boolean}[], links: number[][], bands: MapBand[]}} SiteMap */
/** @typedef {{name: string, sends: number, receives: number, down?: boolean}} Host */
/** @typedef {{name: string, routes: {links: string[], share: number}[]}} FlowPlan */
/**
 * @typedef {{
 *   name: string, queued: number, dropped_by_cause: Record<string, number>, throughput: ?number, throughput_bps: ?number,
 *   delay_s: {p50: ?number, p99: ?number}, jitter_s: ?number, on_time: ?number, warnings?: string[]
 * }} Flow
 */
/** @typedef {{low_hz: number, high_hz: number, share: number, window_s: number, airtime_share: number[], binding: boolean[]}} Duty */
/** @typedef {{name: string, outages: {until_slot: ?number, cause: string}[]}} HostResult */
/** @typedef {{name: string, role: string, connected: boolean, clock_error_s: number, warnings?: string[]}} Seat */
/** @typedef {{overdue: number, overflowed: number, abandoned: number, undelivered: number}} Tunnel */
/**
 * @typedef {{
 *   name: string, present_slots: number, queued: number, missed_by_cause: Record<string, number>, warnings?: string[], tunnel?: Tunnel,
 *   duty_held_slots: number, queue_grows: boolean, reception?: {scheme: string}
 * }} Link
 */
/** @typedef {{slots: number, verdict: string, users: Link[], bands: BandResult[], flows?: Flow[], hosts?: HostResult[]}} Result */
/**
 * @typedef {{
 *   run: string, plan?: Plan, columns: ?Column[], throughput: (?number)[], played?: number[][], result: Result, nodes: Seat[],
 *   radios: string, view_only?: boolean
 * }} State
 */
/** @typedef {{points: ?number[][], problem?: string}} Region */
/** @typedef {Record<string, string | number | boolean | number[]>} Change */

export {};
