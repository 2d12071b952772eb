/** Monitoring periods: one patient's stay in the page's bed. */

import { BED_PATH, get } from "./api.js";
import { dayAndTime } from "./words.js";

/** @typedef {{id: string, time: number, end_time: number | null, patient: string | null}} Period */

/** Newest first. @returns {Promise<Period[]>} */
export const loadPeriods = async () => (await get(`${BED_PATH}/periods`)).items;

/** @param {Period} period */
export const periodTimes = ({ time, end_time }) =>
  end_time ? `${dayAndTime(time)} to ${dayAndTime(end_time)}` : `since ${dayAndTime(time)}`;

/** @param {Period} period */
export const patientName = ({ patient, end_time }) =>
  patient ?? (end_time ? "Earlier patient" : "Present patient");
