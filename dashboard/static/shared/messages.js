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
 * @property {string | null} acknowledged_by
 * @property {boolean} missed It sounded, and ended with nobody answering.
 */

/**
 * @typedef {object} Status
 * @property {"status"} type
 * @property {string} bed
 * @property {boolean} online
 * @property {boolean} simulated
 * @property {boolean} replayed
 * @property {boolean} discharged
 * @property {boolean} remote
 * @property {{name: string, kind: "sound" | "flow", channels: string[], live: boolean}[]} streams
 * @property {"full" | "no-tiles" | "thin"} effort
 * @property {string | null} period
 * @property {number | null} standby_until
 * @property {number | null} audio_paused_until
 * @property {boolean} empty Its patient was discharged, and it waits for the next.
 * @property {"adult" | "child" | "infant" | null} age
 * @property {number | null} off_since
 * @property {{on: string, off: string, zone: string | null} | null} schedule
 * @property {number | null} next_switch_time
 * @property {number} listeners
 */

/**
 * @typedef {object} Vitals
 * @property {"vitals"} type
 * @property {string} bed
 * @property {number | null} wheeze_rate
 * @property {number | null} breathing_rate_per_min
 * @property {"flow" | "sound" | null} breathing_source
 * @property {number | null} heart_rate_per_min
 * @property {number | null} coughs_last_hour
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
 * @property {"flow" | "sound" | null} phase_source
 * @property {boolean} polyphonic
 * @property {boolean} isolated Nothing yet shows that it is part of repeated wheeze.
 * @property {[number, number][]} track Seconds after the start, and hertz.
 * @property {"right" | "wrong" | null} [mark]
 */

/**
 * @typedef {object} Sound
 * @property {"sound"} type
 * @property {string} id
 * @property {string} channel
 * @property {"cough" | "crackles" | "voice" | "snore"} kind
 * @property {number} time
 * @property {number} start_s
 * @property {number} end_s
 * @property {Phase} phase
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

/** @typedef {{type: "series", events: string[]}} Series Isolated events that now count. */
/** @typedef {{type: "breath", tidal_volume_l: number, ie_ratio: number, peak_flow_l_s: number}} Breath */
/** @typedef {{type: "intensity", time: number, left_right_db: Record<string, number>}} Intensity */
/** @typedef {{type: "hello", time: number, role: string, name: string | null, signed_in: boolean, may_listen: boolean, crackles: boolean}} Hello */
/** @typedef {{type: "heartbeat", time: number, dropped: number}} Heartbeat */
/** @typedef {CasEvent | Series | Sound | FlowTrace | Breath | Intensity} Finding */
/** @typedef {Alert | Status | Vitals | Finding | Hello | Heartbeat} Message */

export {};
