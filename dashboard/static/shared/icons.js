/** Strokes on a grid of 24. They live in a script, because they must still show when the monitor is gone. */

/** @type {Record<string, string>} */
export const ICONS = {
  listening: "M4 10v4M8 7v10M12 4v16M16 8v8M20 11v2",
  alert: "M12 3.5 21.5 20h-19zM12 10v4.5M12 17.3v.1",
  unknown: "M12 3a9 9 0 0 0 0 18 9 9 0 0 0 0-18M9.5 9.5a2.5 2.5 0 1 1 3.6 2.2c-.7.4-1.1 1-1.1 1.8M12 16.8v.1",
  "bell-off": "M4.5 17h15l-1.5-2.5V10a6 6 0 0 0-12 0v4.5zM10 20.5h4M3 3l18 18",
  standby: "M20 14.5A8.5 8.5 0 0 1 9.5 4 8.5 8.5 0 1 0 20 14.5z",
  bell: "M4.5 17h15l-1.5-2.5V10a6 6 0 0 0-12 0v4.5zM10 20.5h4",
  power: "M12 3v9M7 6.2a8 8 0 1 0 10 0",
  bed: "M3 19V6M3 15h18v4M21 15v-2a3 3 0 0 0-3-3h-7v5",
  person: "M12 4a4 4 0 0 0 0 8 4 4 0 0 0 0-8M4.5 20.5c.8-7 14.2-7 15 0",
  headphones: "M4 15v-3a8 8 0 0 1 16 0v3M4 14h3v6H4zM17 14h3v6h-3z",
  screen: "M3 5h18v12H3zM9 20.5h6",
  past: "M12 3a9 9 0 0 0 0 18 9 9 0 0 0 0-18M12 7v5l3.5 2",
  more: "M5 11.5v1M12 11.5v1M19 11.5v1",
  check: "m5 12.5 4.5 4.5L19 7.5",
  cross: "m6 6 12 12M18 6 6 18",
  earlier: "m14.5 6-6 6 6 6",
  later: "m9.5 6 6 6-6 6",
};
