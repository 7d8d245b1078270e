/** The most bytes in one file as stored. */
export const MAX_FILE_BYTES = 256 * 2 ** 20;

/** The most bytes in one file after decompression. */
export const MAX_TEXT_BYTES = 256 * 2 ** 20;

export const MAX_LINE_LENGTH = 65_536;

/** The most rows, the most columns, the most random places, and the most outcomes of one factor. */
export const MAX_ITEMS = 5_000_000;

/** The most entries of one matrix, and the most values of one factor. */
export const MAX_ENTRIES = 20_000_000;

/** The most INDEP elements and blocks together. */
export const MAX_FACTORS = 500_000;

export const MAX_STAGES = 100_000;

/** How deep arrays and objects may lie within each other, and how many values they may hold in all. */
export const MAX_JSON_DEPTH = 100;
export const MAX_JSON_VALUES = 10_000_000;

export function describeBytes(bytes: number): string {
  return `${Math.ceil(bytes / 2 ** 20)} MiB`;
}
