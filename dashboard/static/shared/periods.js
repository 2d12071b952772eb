/** Monitoring periods: one patient's stay in the page's bed. */

import { BED_PATH, get } from "./api.js";
import { dayAndTime, say } from "./words.js";

/** @typedef {{id: string, time: number, end_time: number | null, patient: string | null}} Period */

/** Newest first. @returns {Promise<Period[]>} */
export const loadPeriods = async () => (await get(`${BED_PATH}/periods`)).items;

/** @param {Period} period */
export const periodTimes = ({ time, end_time }) =>
  end_time
    ? say("{since} to {until}", { since: dayAndTime(time), until: dayAndTime(end_time) })
    : say("since {time}", { time: dayAndTime(time) });

/** @param {Period} period */
export const patientName = ({ patient, end_time }) =>
  patient ?? (end_time ? say("Earlier patient") : say("Present patient"));
