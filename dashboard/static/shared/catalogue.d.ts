/** The monitor serves this module from its own catalogues, in the language that is chosen or the browser's. */

export const language: string;
export const entries: Record<string, string>;
/** Each one's own name, by its code. */
export const languages: Record<string, string>;
