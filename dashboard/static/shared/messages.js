/** The messages of the WebSocket, as far as the pages use them. docs/integrate/api.md has every field. */

/** @typedef {"low" | "medium" | "high"} Priority */
/** @typedef {"inspiration" | "expiration" | null} Phase */

/**
 * @typedef {object} Alert
 * @property {"alert"} type
 * @property {string} id
 * @property {string} bed Empty for an alert about the monitor itself.
 * @property {number} time
 * @property {string} kind
 * @property {Priority} priority
 * @property {"physiological" | "technical"} category
 * @property {"active" | "acknowledged" | "latched" | "suspended" | "closed"} state
 * @property {string} text
 * @property {number | null} ended_time
 * @property {number} revision
 */

/**
 * @typedef {object} Status
 * @property {"status"} type
 * @property {string} bed
 * @property {boolean} online
 * @property {boolean} simulated
 * @property {boolean} discharged
 * @property {boolean} remote
 * @property {{name: string, kind: "sound" | "flow", channels: string[], live: boolean}[]} streams
 * @property {"full" | "no-tiles" | "thin"} effort
 * @property {string | null} period
 * @property {number | null} standby_until
 * @property {number | null} audio_paused_until
 */

/**
 * @typedef {object} Vitals
 * @property {"vitals"} type
 * @property {string} bed
 * @property {number | null} wheeze_rate
 * @property {number | null} breathing_rate_per_min
 * @property {number | null} usable_share
 * @property {"absent" | "good" | "doubtful"} flow
 * @property {{channel: string, quality: string, wheeze_rate: number | null}[]} channels
 */

/**
 * @typedef {object} CasEvent
 * @property {"cas"} type
 * @property {string} id
 * @property {string} bed
 * @property {string} channel
 * @property {number} time
 * @property {number} start_s
 * @property {number} end_s
 * @property {number} mean_hz
 * @property {number} intensity_db
 * @property {number} score
 * @property {string} kind
 * @property {Phase} phase
 * @property {boolean} polyphonic
 * @property {boolean} isolated Nothing yet shows that it is part of repeated wheeze.
 * @property {[number, number][]} track Seconds after the start, and hertz.
 * @property {"right" | "wrong" | null} [mark]
 */

/**
 * @typedef {object} FlowTrace
 * @property {"flow"} type
 * @property {number} time
 * @property {number} start_s
 * @property {number} step_s
 * @property {number[]} flow_l_s
 * @property {{start_s: number, phase: Phase}[]} phases
 */

/** @typedef {{type: "breath", tidal_volume_l: number, ie_ratio: number, peak_flow_l_s: number}} Breath */
/** @typedef {{type: "intensity", time: number, left_right_db: Record<string, number>}} Intensity */
/** @typedef {{type: "hello", time: number, role: "viewer" | "operator", signed_in: boolean}} Hello */
/** @typedef {{type: "heartbeat", time: number, dropped: number}} Heartbeat */
/** @typedef {Alert | Status | Vitals | CasEvent | FlowTrace | Breath | Intensity | Hello | Heartbeat} Message */

export {};
